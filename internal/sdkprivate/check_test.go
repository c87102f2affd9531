package sdkprivate

import (
	"reflect"
	"testing"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestTodaysSDKPassesTheCheck(t *testing.T) { kit.Must(t, check()) }

// rename has this package look for another name, which is how it meets an SDK that has renamed something.
func rename(t *testing.T, name string) {
	before := names
	t.Cleanup(func() { names = before })
	field(&names, name).SetString("renamed")
}

func TestEveryRenamedPartIsRefusedWithTheSDKsVersion(t *testing.T) {
	for _, name := range reflect.VisibleFields(reflect.TypeOf(names)) {
		t.Run(name.Name, func(t *testing.T) {
			rename(t, name.Name)
			err := check()
			if err == nil {
				t.Fatal("the check passed")
			}
			kit.Contains(t, err.Error(), "cannot work with Temporal SDK v"+temporal.SDKVersion)
		})
	}
}

func TestAClientThatHidesItsConverterStoresNothingInTheClear(t *testing.T) {
	rename(t, "clientConverter")
	c, err := client.NewLazyClient(client.Options{})
	kit.Must(t, err)
	defer c.Close()
	if encoded, err := ConverterOf(c).ToPayload("a secret"); err == nil {
		t.Fatalf("it wrote %v", encoded)
	}
}
