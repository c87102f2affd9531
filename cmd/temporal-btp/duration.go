package main

import (
	"strconv"
	"time"

	"github.com/temporal-btp/btp/internal/steps"
)

const day = 24 * time.Hour

// duration is a flag that also takes days, as in 30d or 1d12h. It is never negative.
type duration time.Duration

func (d *duration) Set(text string) error {
	parsed, err := steps.ParseDuration(text)
	if err == nil {
		*d = duration(parsed)
	}
	return err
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
