package steps

import (
	"errors"
	"regexp"
	"strconv"
	"time"
)

var errDuration = errors.New("write a duration such as 90s, 15m, 12h or 30d")

// wholeDays stops at five digits, so that the days alone cannot overflow.
var wholeDays = regexp.MustCompile(`^([0-9]{1,5})d(.*)$`)

// ParseDuration is time.ParseDuration that also takes days, as in 30d or 1d12h. The result is never negative.
func ParseDuration(text string) (time.Duration, error) {
	var days int
	if parts := wholeDays.FindStringSubmatch(text); parts != nil {
		days, _ = strconv.Atoi(parts[1])
		text = "0s" + parts[2]
	}
	rest, err := time.ParseDuration(text)
	total := time.Duration(days)*day + rest
	if err != nil || total < 0 {
		return 0, errDuration
	}
	return total, nil
}

// Duration is a string in JSON, as ParseDuration reads it. Zero stands for a field that is left out, so
// it cannot be written out.
type Duration time.Duration

// MarshalText writes the duration as package time does.
func (d Duration) MarshalText() ([]byte, error) {
	return []byte(time.Duration(d).String()), nil
}

// UnmarshalText refuses zero, and more than MaxDuration.
func (d *Duration) UnmarshalText(text []byte) error {
	parsed, err := ParseDuration(string(text))
	if err != nil {
		return err
	}
	if parsed == 0 {
		return errors.New("must be more than zero")
	}
	*d = Duration(parsed)
	return d.check()
}

func (d Duration) check() error {
	if d < 0 || time.Duration(d) > MaxDuration {
		return errors.New("must be more than zero, and at most 100 years")
	}
	return nil
}
