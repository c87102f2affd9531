package protocol

import (
	"maps"

	"github.com/temporal-btp/btp/btpxml"
)

const (
	// recordBytes is what a relationship's flags, times and pacing take at worst, compressed.
	recordBytes = 46
	// Samples are few and short: the compressor looks back only 32 KiB, and beyond that pays for
	// them again.
	maxSampleBytes  = 320
	maxSamplesBytes = 1024
	// matchBytes is what the compressor takes to refer to an earlier string.
	matchBytes = 3
	// priorityBytes is what an address's priority takes, if it states one.
	priorityBytes = 12
)

// What one byte of new text takes. The lengths are those of one prefix code for all text, which the
// compressor's own code can only better.
const (
	hexBits   = 5 // the digits of a UUID
	otherBits = 10
)

// budget estimates from above how large a node's state is once compressed. Measuring instead would
// tie admission to one compressor's output, and replay needs the same answer for ever.
type budget struct {
	Packed   int `json:"packed,omitempty"`
	Expanded int `json:"expanded,omitempty"`
	// Samples holds the first text of each sort. What a later one shares with it is not counted.
	Samples map[string]string `json:"samples,omitempty"`
}

// budgetChange is a change to a budget that has yet to be accepted.
type budgetChange struct {
	budget
	owned bool // Samples is a copy, and may be added to
}

func (b budget) beginChange() *budgetChange { return &budgetChange{budget: b} }

// accept applies the charge if the total stays within limit, or if it costs nothing.
func (b *budget) accept(c *budgetChange, limit int) bool {
	// Memory is shared out among the stages as the packed size is.
	expandedLimit := int(int64(MaxExpandedBytes) * int64(limit) / MaxStateBytes)
	if (c.Packed > limit && c.Packed > b.Packed) || (c.Expanded > expandedLimit && c.Expanded > b.Expanded) {
		return false
	}
	*b = c.budget
	return true
}

// text adds one text, or takes it away if sign is -1.
func (c *budgetChange) text(sign int, sort, text string) {
	if text == "" {
		return
	}
	if _, known := c.Samples[sort]; !known && sign > 0 && c.canKeepSample(sort, text) {
		if !c.owned {
			samples := make(map[string]string, len(c.Samples)+1)
			maps.Copy(samples, c.Samples)
			c.Samples = samples
			c.owned = true
		}
		c.Samples[sort] = text
		c.Packed += 2 * packedSize(sort+text)
	}
	c.Packed += sign * (packedSize(unsharedPart(text, c.Samples[sort])) + matchBytes)
	c.Expanded += sign * len(text)
}

func (c *budgetChange) canKeepSample(sort, text string) bool {
	total := len(sort) + len(text)
	for sort, sample := range c.Samples {
		total += len(sort) + len(sample)
	}
	return len(text) <= maxSampleBytes && total <= maxSamplesBytes
}

// packedSize returns how many bytes a text takes that repeats nothing.
func packedSize(text string) int {
	bits := 0
	for _, b := range []byte(text) {
		if b == '-' || ('0' <= b && b <= '9') || ('a' <= b && b <= 'f') {
			bits += hexBits
		} else {
			bits += otherBits
		}
	}
	return (bits + 7) / 8
}

// unsharedPart returns the part of text that lies between the head and the tail that it shares with sample.
func unsharedPart(text, sample string) string {
	for text != "" && sample != "" && text[0] == sample[0] {
		text = text[1:]
		sample = sample[1:]
	}
	for text != "" && sample != "" && text[len(text)-1] == sample[len(sample)-1] {
		text = text[:len(text)-1]
		sample = sample[:len(sample)-1]
	}
	return text
}

func (c *budgetChange) qualifiers(sign int, qs btpxml.Qualifiers) *budgetChange {
	for _, q := range qs {
		c.text(sign, "<"+q.Name(), q.String())
	}
	return c
}

func (c *budgetChange) addresses(sign int, addresses []btpxml.Address) *budgetChange {
	for _, a := range addresses {
		c.text(sign, "address", a.Binding+" "+a.Location)
		if a.Priority != 0 {
			c.Packed += sign * priorityBytes
		}
		c.text(sign, "info", a.Info)
	}
	return c
}

func (c *budgetChange) relationship(r *Relationship) *budgetChange {
	c.Packed += recordBytes
	c.text(1, "id", r.ID)
	return c.addresses(1, r.Addresses).qualifiers(1, r.EnrolQualifiers).qualifiers(1, r.Offer).qualifiers(1, r.OutcomeQualifiers)
}
