package btpxml

import (
	"cmp"
	"encoding/base64"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"
)

const (
	timeLimitName       = "transaction-timelimit"
	inferiorTimeoutName = "inferior-timeout"
	minimumTimeoutName  = "minimum-inferior-timeout"
	inferiorNameName    = "inferior-name"
	businessKeyName     = "business-key"
)

// standardLayouts holds the children of each qualifier in QualifierNamespace.
var standardLayouts = map[string]layout[Qualifier]{
	timeLimitName:      {secondsField("timelimit")},
	minimumTimeoutName: {secondsField("minimum-timeout")},
	inferiorTimeoutName: {
		secondsField("timeout"),
		enumField("intended-decision", func(q *Qualifier) *Decision { return &q.decision }, DecisionConfirm, DecisionCancel),
	},
	inferiorNameName: {{
		tag: "inferior-name", required: true,
		read: func(_ *reader, n *node, q *Qualifier) (err error) {
			q.text, err = n.value()
			return err
		},
		write: func(parent *etree.Element, q *Qualifier) error {
			addText(parent.CreateElement("inferior-name"), q.text)
			return nil
		},
	}},
}

// TransactionTimeLimit on BEGIN or CONTEXT cancels a transaction that is undecided after d, which is
// rounded up to seconds.
func TransactionTimeLimit(d time.Duration) Qualifier {
	return standard(Qualifier{name: timeLimitName, duration: secondsUp(d)})
}

// InferiorTimeout on PREPARED warns that the Inferior takes the intended decision alone after d,
// which is rounded down to seconds. With no valid Decision it returns the zero Qualifier.
func InferiorTimeout(d time.Duration, intended Decision) Qualifier {
	return standard(Qualifier{name: inferiorTimeoutName, duration: secondsDown(d), decision: intended})
}

// MinimumInferiorTimeout asks Inferiors to stay prepared for at least d, which is rounded up to seconds.
func MinimumInferiorTimeout(d time.Duration) Qualifier {
	return standard(Qualifier{name: minimumTimeoutName, duration: secondsUp(d)})
}

// InferiorName on ENROL or BEGIN labels an Inferior for people. It need not be unique.
func InferiorName(name string) Qualifier {
	return standard(Qualifier{name: inferiorNameName, text: holdable(name)})
}

// BusinessKey on BEGIN gives the transaction the application's own name for it. It is this
// implementation's qualifier, in ExtensionNamespace. Any string is a key of its own: one with a space at
// an end, or with a control character, is also written in base64, in the attribute "exact".
func BusinessKey(key string) Qualifier {
	q := Qualifier{namespace: ExtensionNamespace, name: businessKeyName, text: holdable(key), required: true}
	if q.text != key {
		q.exactKey = key
	}
	return q.spelt()
}

const exactKeyAttribute = "exact"

func readBusinessKey(n *node, q *Qualifier) (err error) {
	if q.text, err = n.value(); err != nil || n.attr(exactKeyAttribute) == nil {
		return err
	}
	exact, err := base64.StdEncoding.DecodeString(n.attr(exactKeyAttribute).Value)
	if err != nil || holdable(string(exact)) != q.text {
		return n.fault(FaultGeneral, "the attribute %s of <%s> must be the base64 of the key", exactKeyAttribute, n.name)
	}
	q.exactKey = string(exact)
	return nil
}

// Standard tells whether this is one of BTP's four standard qualifiers, or a business key.
func (q Qualifier) Standard() bool {
	if q.namespace == QualifierNamespace {
		return standardLayouts[q.name] != nil
	}
	return q.namespace == ExtensionNamespace && q.name == businessKeyName
}

// TimeLimit returns the transaction-timelimit.
func (qs Qualifiers) TimeLimit() (time.Duration, bool) {
	q, ok := qs.Find(QualifierNamespace, timeLimitName)
	return q.duration, ok
}

// InferiorTimeout returns the inferior-timeout and its intended decision.
func (qs Qualifiers) InferiorTimeout() (time.Duration, Decision, bool) {
	q, ok := qs.Find(QualifierNamespace, inferiorTimeoutName)
	return q.duration, q.decision, ok
}

// MinimumTimeout returns the minimum-inferior-timeout.
func (qs Qualifiers) MinimumTimeout() (time.Duration, bool) {
	q, ok := qs.Find(QualifierNamespace, minimumTimeoutName)
	return q.duration, ok
}

// InferiorName returns the inferior-name, or "".
func (qs Qualifiers) InferiorName() string {
	q, _ := qs.Find(QualifierNamespace, inferiorNameName)
	return q.text
}

// BusinessKey returns the business key, or "".
func (qs Qualifiers) BusinessKey() string {
	q, _ := qs.Find(ExtensionNamespace, businessKeyName)
	return cmp.Or(q.exactKey, q.text)
}

func standard(q Qualifier) Qualifier {
	q.namespace = QualifierNamespace
	q.required = true
	return q.spelt()
}

func readStandard(n *node, q Qualifier) (_ Qualifier, err error) {
	if q.name == businessKeyName {
		err = readBusinessKey(n, &q)
	} else {
		err = standardLayouts[q.name].read(nil, n, &q)
	}
	if err != nil {
		return Qualifier{}, err
	}
	return q.spelt(), nil
}

// spelt gives a standard qualifier its one, shortest spelling, however the sender wrote it.
func (q Qualifier) spelt() Qualifier {
	e := etree.NewElement(q.name)
	e.CreateAttr("xmlns", q.namespace)
	if !q.required || q.propagated {
		e.CreateAttr("xmlns:btp", CoreNamespace)
	}
	if !q.required {
		e.CreateAttr("btp:"+mustBeUnderstood, "false")
	}
	if q.propagated {
		e.CreateAttr("btp:"+toBePropagated, "true")
	}
	switch {
	case q.name == businessKeyName:
		if q.exactKey != "" {
			e.CreateAttr(exactKeyAttribute, base64.StdEncoding.EncodeToString([]byte(q.exactKey)))
		}
		addText(e, q.text)
	case standardLayouts[q.name].write(e, &q) != nil:
		return Qualifier{}
	case q.name != inferiorNameName:
		q.text = formatSeconds(q.duration) + string(q.decision)
	}
	q.xml = elementString(e)
	return q
}

func secondsField(tag string) field[Qualifier] {
	return field[Qualifier]{
		tag: tag, required: true,
		read: func(_ *reader, n *node, q *Qualifier) error {
			value, err := n.value()
			if err != nil {
				return err
			}
			digits := strings.TrimPrefix(value, "+")
			seconds, err := strconv.ParseUint(digits, 10, 64)
			if err != nil && (!errors.Is(err, strconv.ErrRange) || strings.Trim(digits, "0123456789") != "") {
				return n.fault(FaultGeneral, "<%s> is %q; it must be a whole number of seconds, 0 or more", tag, clip(value))
			}
			q.duration = time.Duration(min(seconds, uint64(maxDuration/time.Second))) * time.Second
			return nil
		},
		write: func(parent *etree.Element, q *Qualifier) error {
			addText(parent.CreateElement(tag), formatSeconds(q.duration))
			return nil
		},
	}
}

func formatSeconds(d time.Duration) string {
	return strconv.FormatInt(int64(d/time.Second), 10)
}

func secondsDown(d time.Duration) time.Duration {
	return min(max(d, 0), maxDuration).Truncate(time.Second)
}

func secondsUp(d time.Duration) time.Duration {
	return secondsDown(min(d, maxDuration) + time.Second - 1)
}
