package workflows

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync/atomic"

	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/interceptor"

	"github.com/temporal-btp/btp/internal/jsonvalue"
	"github.com/temporal-btp/btp/internal/sdkprivate"
	"github.com/temporal-btp/btp/workflows/internal/uservalue"
)

// A step's argument is JSON, with the user's data and offer inside it. If the user's converter gives one of those
// an encoding of its own, UnmarshalJSON cannot read it, having no converter. It leaves the value for an interceptor.

// unreadValues holds the values that UnmarshalJSON has left.
type unreadValues struct{ data, offer *jsonvalue.Foreign }

// hasInterceptor says that some worker of this process can read such values.
var hasInterceptor atomic.Bool

// UnmarshalJSON reads the data whole, even if it is a protocol buffer.
func (in *PrepareInput[Data]) UnmarshalJSON(data []byte) error {
	var all CancelInput[Data, json.RawMessage]
	err := all.UnmarshalJSON(data)
	*in = PrepareInput[Data]{ID: all.ID, Data: all.Data, Earlier: all.Earlier, unread: all.unread}
	return err
}

// UnmarshalJSON reads the data and the offer whole, even if they are protocol buffers.
func (in *ConfirmInput[Data, Offer]) UnmarshalJSON(data []byte) error {
	var all CancelInput[Data, Offer]
	err := all.UnmarshalJSON(data)
	*in = ConfirmInput[Data, Offer]{
		ID: all.ID, Data: all.Data, Offer: all.Offer, OfferAbridged: all.OfferAbridged, Terms: all.Terms,
		Earlier: all.Earlier, unread: all.unread,
	}
	return err
}

// UnmarshalJSON reads the data and the offer whole, even if they are protocol buffers.
func (in *CancelInput[Data, Offer]) UnmarshalJSON(data []byte) error {
	type fields CancelInput[Data, Offer]
	read := struct {
		*fields
		Data  json.RawMessage `json:"data"`
		Offer json.RawMessage `json:"offer"`
	}{fields: (*fields)(in)}
	if err := json.Unmarshal(data, &read); err != nil {
		return err
	}
	in.unread = unreadValues{data: jsonvalue.ForeignIn(read.Data), offer: jsonvalue.ForeignIn(read.Offer)}
	if in.unread != (unreadValues{}) && !hasInterceptor.Load() {
		return errors.New("btp: to read a value that is not JSON, this worker needs the plugin from package worker")
	}
	if in.unread.data == nil {
		if err := jsonvalue.DecodeData(read.Data, &in.Data); err != nil {
			return fmt.Errorf("btp: the data: %w", err)
		}
	}
	if in.unread.offer != nil || read.Offer == nil {
		return nil
	}
	return jsonvalue.Decode(read.Offer, &in.Offer)
}

// stepInput is the argument of a step, by pointer.
type stepInput interface {
	readRest(converter.DataConverter) error
}

func (in *PrepareInput[Data]) readRest(c converter.DataConverter) error {
	return in.unread.read(c, &in.Data, nil, &in.Earlier)
}

func (in *ConfirmInput[Data, Offer]) readRest(c converter.DataConverter) error {
	return in.unread.read(c, &in.Data, &in.Offer, &in.Earlier)
}

func (in *CancelInput[Data, Offer]) readRest(c converter.DataConverter) error {
	return in.unread.read(c, &in.Data, &in.Offer, &in.Earlier)
}

func (u *unreadValues) read(c converter.DataConverter, dataPtr, offerPtr any, earlier *Earlier) error {
	var dataErr, offerErr error
	if u.data != nil {
		dataErr = uservalue.Decode(c, u.data, dataPtr)
	}
	if u.offer != nil && offerPtr != nil {
		offerErr = uservalue.Decode(c, u.offer, offerPtr)
	}
	if strings.Contains(earlier.offers, `{"$payload":`) {
		earlier.foreign = &c
	}
	*u = unreadValues{}
	return cmp.Or(dataErr, offerErr)
}

// convertingInterceptor does all that its inner interceptor does, and completes each step's argument.
type convertingInterceptor struct{ interceptor.WorkerInterceptor }

func (i convertingInterceptor) InterceptActivity(
	ctx context.Context, next interceptor.ActivityInboundInterceptor,
) interceptor.ActivityInboundInterceptor {
	return &convertingActivity{
		interceptor.ActivityInboundInterceptorBase{Next: i.WorkerInterceptor.InterceptActivity(ctx, next)},
	}
}

type convertingActivity struct {
	interceptor.ActivityInboundInterceptorBase
}

func (a *convertingActivity) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (any, error) {
	if len(in.Args) != 1 || in.Args[0] == nil {
		return a.Next.ExecuteActivity(ctx, in)
	}
	argument := reflect.New(reflect.TypeOf(in.Args[0])).Elem()
	argument.Set(reflect.ValueOf(in.Args[0]))
	pointer := argument
	if argument.Kind() != reflect.Pointer {
		pointer = argument.Addr()
	}
	if input, isStep := reflect.TypeAssert[stepInput](pointer); isStep && !pointer.IsNil() {
		if err := input.readRest(sdkprivate.ActivityConverter(ctx)); err != nil {
			return nil, fmt.Errorf("btp: the data converter cannot read the step's argument: %w", err)
		}
		in.Args[0] = argument.Interface()
	}
	return a.Next.ExecuteActivity(ctx, in)
}
