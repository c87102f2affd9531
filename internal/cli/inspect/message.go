package inspect

import (
	"strconv"

	"github.com/temporal-btp/btp/btpxml"
)

func (o outline) messages(msgs []btpxml.Message) {
	if len(msgs) == 0 {
		o.heading("no messages")
	}
	for _, m := range msgs {
		under := o.heading(m.Kind.Name())
		if m.Kind == btpxml.RelatedGroup {
			under.messages(m.Related)
			continue
		}
		under.values(m)
		under.booleanField(m)
		under.inferiors(m)
		under.qualifiers(m.Qualifiers)
		under.allAddresses(m)
	}
}

func (o outline) values(m btpxml.Message) {
	o.field("transaction-identifier", m.TransactionID)
	o.field("superior-identifier", m.SuperiorID)
	o.field("inferior-identifier", m.InferiorID)
	o.field("target-identifier", m.TargetID)
	o.field("responders-identifier", m.ResponderID)
	o.field("type", string(m.Type))
	o.field("status", string(m.State))
	o.field("completion-status", string(m.Completion))
	o.field("level", string(m.Level))
	o.field("fault-type", string(m.FaultType))
	o.field("fault-data", m.FaultData)
	o.field("fault-text", m.FaultText)
}

// booleanField shows a message's boolean even when it is false, which the document may have left unsaid.
func (o outline) booleanField(m btpxml.Message) {
	switch m.Kind {
	case btpxml.ConfirmTransaction, btpxml.CancelTransaction, btpxml.ConfirmOnePhase:
		o.field("report-hazard", strconv.FormatBool(m.ReportHazard))
	case btpxml.Enrol, btpxml.Resign, btpxml.SuperiorState, btpxml.InferiorState:
		o.field("response-requested", strconv.FormatBool(m.ResponseRequested))
	case btpxml.Prepared:
		o.field("default-is-cancel", strconv.FormatBool(m.DefaultIsCancel))
	case btpxml.Confirmed:
		o.field("confirm-received", strconv.FormatBool(m.ConfirmReceived))
	}
}

func (o outline) inferiors(m btpxml.Message) {
	for _, item := range m.Inferiors {
		o.field("inferior", item.ID).qualifiers(item.Qualifiers)
	}
	for _, item := range m.Statuses {
		under := o.field("inferior", item.ID)
		under.field("status", string(item.State))
		under.qualifiers(item.Qualifiers)
	}
}

func (o outline) allAddresses(m btpxml.Message) {
	o.addresses("decider-address", m.DeciderAddresses...)
	o.addresses("superior-address", m.SuperiorAddresses...)
	o.addresses("inferior-address", m.InferiorAddresses...)
	o.addresses("old-address", m.OldAddresses...)
	o.addresses("new-address", m.NewAddresses...)
	if m.ReplyAddress != nil {
		o.addresses("reply-address", *m.ReplyAddress)
	}
	if m.SenderAddress != nil {
		o.addresses("sender-address", *m.SenderAddress)
	}
	o.field("target-additional-information", m.TargetInfo)
}
