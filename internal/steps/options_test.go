package steps

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

const (
	holdNames  = `"prepare": "P", "confirm": "C", "cancel": "X"`
	doNames    = `"do": "D", "undo": "U"`
	finalNames = `"final": "F"`
)

func readActivities(fields string) (*Activities, error) {
	inferiors, err := ReadInferiors(fmt.Appendf(nil, `{"inferiors": [{"activities": {%s}}]}`, fields))
	if err != nil {
		return nil, err
	}
	return inferiors[0].Activities, nil
}

func TestAStepTakesItsMostSpecificOptions(t *testing.T) {
	read, err := readActivities(doNames + `, "taskQueue": "shop", "timeout": "5s", "attempts": 2, "options": {
		"all": {"heartbeatTimeout": "3s", "priority": {"priorityKey": 2, "fairnessKey": "acme", "fairnessWeight": 1.5}},
		"do": {"taskQueue": "fast", "summary": "Redeem", "retryPolicy": {
			"initialInterval": "2s", "nonRetryableErrorTypes": ["Empty"]
		}},
		"undo": {"startToCloseTimeout": "1h", "retryPolicy": null}}`)
	kit.Must(t, err)
	stored, err := json.Marshal(read)
	kit.Must(t, err)
	var a Activities
	kit.Must(t, json.Unmarshal(stored, &a))

	all := Options{Heartbeat: Duration(3 * time.Second), Priority: Priority{2, "acme", 1.5}}
	kit.Equal(t, "do", a.OptionsOf(Prepare), all.Or(Options{
		TaskQueue: "fast", StartToClose: Duration(5 * time.Second), Summary: "Redeem",
		Retry: RetryPolicy{Backoff{InitialInterval: Duration(2 * time.Second)}, 2, []string{"Empty"}},
	}))
	kit.Equal(t, "undo", a.OptionsOf(Cancel), all.Or(Options{TaskQueue: "shop", StartToClose: Duration(time.Hour)}))
}

func TestWrongOptionsAreRefusedByName(t *testing.T) {
	for _, c := range []struct{ names, options, want string }{
		{holdNames, `"confirm": {"retryPolicy": {"maximumAttempts": 3}}`,
			`confirm.retryPolicy.maximumAttempts: cannot be given for "confirm"`},
		{holdNames, `"all": {"retryPolicy": {"maximumAttempts": 3}}`,
			`all.retryPolicy.maximumAttempts: cannot be given for "confirm"`},
		{holdNames, `"cancel": {"scheduleToCloseTimeout": "1h"}`,
			`cancel.scheduleToCloseTimeout: cannot be given for "cancel"`},
		{doNames, `"undo": {"retryPolicy": {"maximumAttempts": 1}}`,
			`undo.retryPolicy.maximumAttempts: cannot be given for "undo"`},
		{
			finalNames, `"final": {"scheduleToCloseTimeout": "1h"}`, `final.scheduleToCloseTimeout: cannot be given for "final"`,
		},
		{finalNames, `"all": {"retryPolicy": {"nonRetryableErrorTypes": ["TemporalTimeout:Heartbeat"]}}`,
			`all.retryPolicy.nonRetryableErrorTypes: a time-out`},
		{doNames, `"confirm": {}`, `confirm: the Inferior has no step "confirm"`},
		{holdNames, `"prepare": {"activityId": "1"}`, `prepare.activityId: unknown field`},
		{holdNames, `"prepare": {"taskQueue": "/_sys/x"}`, `prepare.taskQueue: has a prefix`},
		{holdNames, `"prepare": {"retryPolicy": {"backoffCoefficient": 0.5}}`,
			`prepare.retryPolicy.backoffCoefficient: must be`},
		{holdNames, `"prepare": {"retryPolicy": {"initialInterval": "2m", "maximumInterval": "1m"}}`,
			`prepare.retryPolicy.maximumInterval: cannot be less`},
		{holdNames, `"prepare": {"retryPolicy": {"nonRetryableErrorTypes": ["TemporalTimeout:Soon"]}}`,
			`prepare.retryPolicy.nonRetryableErrorTypes[0]: the time-outs are`},
		{holdNames, `"prepare": {"priority": {"priorityKey": -1}}`, `prepare.priority.priorityKey: must be`},
		{holdNames, fmt.Sprintf(`"prepare": {"summary": "%0201d"}`, 0), `prepare.summary: exceeds the limit of 200 bytes`},
	} {
		_, err := readActivities(c.names + `, "options": {` + c.options + `}`)
		kit.Contains(t, fmt.Sprint(err), "inferiors[0].activities.options."+c.want)
	}
}

func TestBackoffHasTemporalsDefaults(t *testing.T) {
	for _, c := range []struct {
		backoff Backoff
		failed  int
		want    time.Duration
	}{
		{Backoff{InitialInterval: Duration(10 * time.Second)}, 1, 10 * time.Second},
		{Backoff{InitialInterval: Duration(10 * time.Second)}, 3, 40 * time.Second},
		{Backoff{InitialInterval: Duration(10 * time.Second)}, 5000, 1000 * time.Second},
		{Backoff{BackoffCoefficient: 3}, 3, 9 * time.Second},
		{Backoff{MaximumInterval: Duration(time.Millisecond)}, 1, time.Millisecond},
		{Backoff{InitialInterval: Duration(MaxDuration)}, 2, MaxDuration},
	} {
		kit.Equal(t, fmt.Sprint(c.backoff, c.failed), c.backoff.Pause(c.failed), c.want)
	}
}
