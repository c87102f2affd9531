package protocol_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// view is a scenario's command.
func (s *stage) view() {
	v := s.node.View()
	s.say("%s %s, allows %s", v.Record, v.Type, actionsIn(s.t, v.Allowed))
	if need := v.Need; need.Code != "" {
		s.say("needs %s%s%s%s", need.Code, when(need.InferiorID != "", " for "+need.InferiorID),
			when(need.Others > 0, fmt.Sprintf(" and %d more", need.Others)), when(need.Error != "", ": "+need.Error))
	}
	for _, r := range s.node.Inferiors {
		s.say("%s: allows %s", r.ID, actionsIn(s.t, s.node.ViewOf(s.now, r).Allowed))
	}
}

func actionsIn[T btp.Allowed | btp.InferiorAllowed](t testing.TB, allowed T) string {
	data, err := json.Marshal(allowed)
	kit.Must(t, err)
	var actions map[string]bool
	kit.Must(t, json.Unmarshal(data, &actions))
	maps.DeleteFunc(actions, func(_ string, allowed bool) bool { return !allowed })
	if len(actions) == 0 {
		return "nothing"
	}
	return strings.Join(slices.Sorted(maps.Keys(actions)), " ")
}

func TestAStandInIsShownAsWhatItIs(t *testing.T) {
	now := time.Now()
	for record, c := range map[string]struct {
		node         *protocol.Node
		code, action string
	}{
		"lost":        {protocol.LostNode(now, "id", protocol.Lost), "lost", "settle"},
		"other-store": {protocol.LostNode(now, "id", protocol.OtherStore), "other-store", "settle"},
		"alarm":       {protocol.AlarmNode(now, "id", "a backup", "this store went back to noon"), "store-restored", "clear"},
	} {
		v := c.node.View()
		kit.Equal(t, "the record", v.Record, record)
		kit.Equal(t, "the type of "+record, v.Type, "")
		kit.Equal(t, "the code of "+record, v.Need.Code, c.code)
		kit.Equal(t, "the actions for "+record, actionsIn(t, v.Allowed), c.action)
	}
}

func TestEachNeedIsRecognisedByItsWords(t *testing.T) {
	for code, sentence := range protocol.NeedSentences {
		for other, prefix := range protocol.NeedSentences {
			if other != code && strings.HasPrefix(sentence, prefix) {
				t.Errorf("the words of %s begin with those of %s", code, other)
			}
		}
		need := protocol.NeedIn(sentence + "; and more")
		kit.Equal(t, "the code", need.Code, code)
		kit.Contains(t, need.Runbook, "docs/guides/runbook.md#"+code)
	}
}
