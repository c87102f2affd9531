package jsonvalue_test

import (
	"testing"

	"google.golang.org/protobuf/types/known/structpb"

	"github.com/temporal-btp/btp/internal/jsonvalue"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestAOneofSurvivesByPointerAndByValue(t *testing.T) {
	for _, value := range []any{structpb.NewStringValue("12A"), structpb.Value{Kind: &structpb.Value_StringValue{StringValue: "12A"}}} {
		data, err := jsonvalue.Encode(value)
		kit.Must(t, err)
		var pointer *structpb.Value
		var direct structpb.Value
		kit.Must(t, jsonvalue.Decode(data, &pointer))
		kit.Must(t, jsonvalue.Decode(data, &direct))
		kit.Equal(t, "the seats", pointer.GetStringValue()+" "+direct.GetStringValue(), "12A 12A")
	}
}
