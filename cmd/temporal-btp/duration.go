package main

import (
	"errors"
	"regexp"
	"strconv"
	"time"
)

const day = 24 * time.Hour

// wholeDays stops at five digits, so that the days alone cannot overflow.
var wholeDays = regexp.MustCompile(`^([0-9]{1,5})d(.*)$`)

// duration is a flag that also takes days, as in 30d or 1d12h. It is never negative.
type duration time.Duration

func (d *duration) Set(text string) error {
	var days int
	if parts := wholeDays.FindStringSubmatch(text); parts != nil {
		days, _ = strconv.Atoi(parts[1])
		text = "0s" + parts[2]
	}
	rest, err := time.ParseDuration(text)
	total := time.Duration(days)*day + rest
	if err != nil || total < 0 {
		return errors.New("write a duration such as 90s, 15m, 12h or 30d")
	}
	*d = duration(total)
	return nil
}

func (d *duration) String() string {
	switch value := time.Duration(*d); {
	case value == 0:
		return "0"
	case value%day == 0:
		return strconv.Itoa(int(value/day)) + "d"
	default:
		return value.String()
	}
}

func (*duration) Type() string { return "duration" }
