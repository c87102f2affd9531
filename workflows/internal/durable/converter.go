package durable

import (
	"context"
	"errors"
	"fmt"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"

	"github.com/temporal-btp/btp/internal/sdkprivate"
)

const (
	// conversionTimeout rides out a blip, and is well within a workflow task's ten seconds.
	conversionTimeout    = 2 * time.Second
	firstConversionPause = 10 * time.Millisecond
	// attemptsPerRound follow one another with no pause, and with no other call of the converter between.
	attemptsPerRound = 3
	// roundsToRefuse is how often a payload must fail, while the converter passes a test, to count as undecodable.
	roundsToRefuse = 3
)

// guardedConverter is the user's converter, as a guarded run sees it. It returns an error only for a
// value or payload of the wrong shape, which every attempt and every replay would meet too, and for an
// undecodable payload where the caller has allowed that. After any other it tries again, and then panics.
type guardedConverter struct {
	converter.DataConverter
	guard      *guard
	forUpdates bool
}

func unguarded(c converter.DataConverter) converter.DataConverter {
	if guarded, ok := c.(guardedConverter); ok {
		return guarded.DataConverter
	}
	return c
}

func (c guardedConverter) WithWorkflowContext(ctx workflow.Context) converter.DataConverter {
	if aware, ok := c.DataConverter.(workflow.ContextAware); ok {
		c.DataConverter = aware.WithWorkflowContext(sdkprivate.WithoutCoroutine(ctx))
	}
	return c
}

// WithContext is for a local activity, which runs outside the workflow. Its errors fail its attempt.
func (c guardedConverter) WithContext(ctx context.Context) converter.DataConverter {
	if aware, ok := c.DataConverter.(workflow.ContextAware); ok {
		return aware.WithContext(ctx)
	}
	return c.DataConverter
}

func (c guardedConverter) WithSerializationContext(ctx converter.SerializationContext) converter.DataConverter {
	c.DataConverter = converter.WithDataConverterSerializationContext(c.DataConverter, ctx)
	return c
}

func (c guardedConverter) ToPayload(value any) (encoded *commonpb.Payload, err error) {
	err = c.convert(conversion{
		attempt: func() (err error) {
			encoded, err = c.DataConverter.ToPayload(value)
			return err
		},
		wrongShape: func() bool { return cannotEncode(value) },
	})
	return encoded, err
}

func (c guardedConverter) ToPayloads(values ...any) (encoded *commonpb.Payloads, err error) {
	err = c.convert(conversion{
		attempt: func() (err error) {
			encoded, err = c.DataConverter.ToPayloads(values...)
			return err
		},
		wrongShape: func() bool { return cannotEncode(values...) },
	})
	return encoded, err
}

func (c guardedConverter) FromPayload(encoded *commonpb.Payload, target any) error {
	return c.convert(conversion{
		attempt:    func() error { return c.DataConverter.FromPayload(encoded, target) },
		wrongShape: func() bool { return c.doesNotFit([]*commonpb.Payload{encoded}, target) },
		refusable:  c.mayRefuse(),
	})
}

func (c guardedConverter) FromPayloads(encoded *commonpb.Payloads, targets ...any) error {
	return c.convert(conversion{
		attempt:    func() error { return c.DataConverter.FromPayloads(encoded, targets...) },
		wrongShape: func() bool { return c.doesNotFit(encoded.GetPayloads(), targets...) },
		refusable:  c.mayRefuse(),
	})
}

// mayRefuse is false for an update in a replay: it is in history, so it was accepted.
func (c guardedConverter) mayRefuse() bool {
	return c.guard.refusing || (c.forUpdates && !workflow.IsReplaying(c.guard.root))
}

// conversion is one call of the user's converter.
type conversion struct {
	attempt func() error
	// wrongShape tells whether the SDK's own converter, which depends on nothing, fails in the same way.
	wrongShape func() bool
	// refusable says that the caller can deal with an undecodable payload.
	refusable bool
}

func (c guardedConverter) convert(call conversion) error {
	deadline := time.Now().Add(conversionTimeout)
	pause := firstConversionPause
	for failedWhileWorking := 0; ; {
		err := tryRound(call.attempt)
		if err == nil || call.wrongShape() {
			return err
		}
		if call.refusable && tryRound(c.test) == nil {
			failedWhileWorking++
			if failedWhileWorking == roundsToRefuse {
				return err
			}
			continue
		}
		failedWhileWorking = 0
		if time.Until(deadline) < pause {
			c.guard.converterFailure = fmt.Errorf("the data converter or its codec failed: %w", err)
			panic(c.guard.converterFailure)
		}
		time.Sleep(pause)
		pause *= 2
	}
}

func tryRound(attempt func() error) (err error) {
	for range attemptsPerRound {
		if err = recovered(attempt); err == nil {
			break
		}
	}
	return err
}

func recovered(attempt func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	return attempt()
}

// test passes a value through the converter and back.
func (c guardedConverter) test() error {
	encoded, err := c.DataConverter.ToPayloads("test")
	if err != nil {
		return err
	}
	return c.DataConverter.FromPayloads(encoded, new(string))
}

func cannotEncode(values ...any) bool {
	_, err := converter.GetDefaultDataConverter().ToPayloads(values...)
	return err != nil
}

// doesNotFit tells whether payloads get through the codec, and then hold what their targets cannot take.
// An encoding that the SDK does not know proves nothing: this worker may lack the codec.
func (c guardedConverter) doesNotFit(encoded []*commonpb.Payload, targets ...any) bool {
	for at := range min(len(encoded), len(targets)) {
		var plain converter.RawValue
		if tryRound(func() error { return c.DataConverter.FromPayload(encoded[at], &plain) }) != nil {
			return false
		}
		if err := converter.GetDefaultDataConverter().FromPayload(plain.Payload(), targets[at]); err != nil {
			return !errors.Is(err, converter.ErrEncodingIsNotSupported)
		}
	}
	return false
}
