package faults

import (
	"fmt"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
)

const (
	outageAfterHold fault = "outage: the coordinator, from a hold until after its time limit"
	serviceOutage   fault = "outage: a service, for longer than a brief time limit"
)

// stopAfterHold kills the coordinator in a transaction's first workflow task, when a service has made its hold and
// the answer is on its way. The task is lost, and runs again only after the time limit.
func (a *accidents) stopAfterHold(t *testing.T) {
	a.faults.note(outageAfterHold)
	d := hurriedDeal(a.load.nextNumber())
	killed := make(chan struct{})
	a.hotel.proxy.beforeAnswer.Store(d.items[0].Key, func() {
		a.home.Kill()
		close(killed)
	})
	a.load.running.Go(func() {
		a.load.run(t, a.site, d)
		// On a busy machine, the time limit may pass before the service is called.
		a.hotel.proxy.runBeforeAnswer(d.items[0].Key)
	})
	<-killed
	pause(t.Context(), *outage)
	restart(t, a.home.Process)
}

// hurriedDeal is an atom of one request, with a brief time limit.
func hurriedDeal(number int) *deal {
	d := &deal{
		name: fmt.Sprint("deal-", number), route: overAPI, kind: btpxml.Atom, reportHazard: true,
		limit: briefLimit, requestTimeout: *outage + patientTimeout, fault: outageAfterHold,
	}
	for at := range 2 {
		d.items = append(d.items, &item{order: order{Key: fmt.Sprint(d.name, "/", at)}, via: viaHTTPSteps})
	}
	return d
}

// stopService takes a service down while the brief time limits of its deals pass.
func (a *accidents) stopService(t *testing.T) {
	a.faults.note(serviceOutage)
	services := a.services()
	victim := services[a.random.IntN(len(services))]
	victim.Kill()
	pause(t.Context(), *outage)
	restart(t, victim.Process)
}
