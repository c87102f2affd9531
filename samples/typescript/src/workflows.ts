// The agent's side: it gathers more offers than it needs, changes the plan if the evening is sold out, and
// confirms the cheapest of each.

import { ApplicationFailure, ParentClosePolicy, condition, setHandler, startChild, workflowInfo } from '@temporalio/workflow';
import * as btp from './btp';
import type { Offer, Request } from './firms';

const journey = ['flight', 'room', 'car'];
const nightOut = ['dinner', 'play'];
const nightIn = ['takeaway', 'film'];

export interface Trip {
  /** Who sells what. */
  directory: Request[];
  seat: string;
  /** The task queue of the coordinator. */
  coordinator: string;
}

type Held = btp.InferiorStatus<Offer> & { offer: Offer };

/** Returns the firms that it booked. */
export async function bookTrip({ directory, seat, coordinator }: Trip): Promise<string[]> {
  let statuses: btp.Status<Offer> | undefined;
  setHandler(btp.inferiorStatuses<Offer>(), (status) => void (statuses = status));

  const transaction = await startChild<btp.Transaction>('btp.Transaction', {
    taskQueue: coordinator,
    // If this workflow ends first, an undecided transaction cancels and a decided one finishes.
    parentClosePolicy: ParentClosePolicy.REQUEST_CANCEL,
    args: [{ type: 'cohesion', name: 'Trip', timeLimit: '1h', inferiors: sellersOf(directory, [...journey, ...nightOut]) }],
  });

  // A firm that has not answered in time is left out.
  const gatherOffers = async (): Promise<Held[]> => {
    statuses = undefined;
    await transaction.signal(btp.prepareInferiors, { within: '30s' });
    await Promise.race([condition(() => statuses !== undefined), transaction.result()]);
    return heldIn(statuses);
  };

  let offers = await gatherOffers();
  let evening = nightOut;
  if (!cheapest(offers, nightOut)) {
    const unwanted = offers.filter((held) => nightOut.includes(held.offer.item));
    if (unwanted.length > 0) {
      await transaction.signal(btp.cancelInferiors, { inferiors: unwanted.map(({ id }) => ({ id })) });
    }
    evening = nightIn;
    await transaction.signal(btp.enlist, { inferiors: sellersOf(directory, nightIn) });
    offers = await gatherOffers();
  }

  const chosen = cheapest(offers, [...journey, ...evening]);
  if (chosen) {
    const inferiors = chosen.map(({ id, offer }) => (offer.item === 'flight' ? { id, terms: { seat } } : { id }));
    await transaction.signal(btp.confirmTransaction, { inferiors });
  } else {
    await transaction.signal(btp.cancelTransaction);
  }
  const { outcome, reason } = await transaction.result();
  if (!chosen || outcome !== 'confirmed') {
    throw ApplicationFailure.nonRetryable(`the trip is ${outcome}: ${reason}`, outcome);
  }
  return chosen.map(({ name, id }) => name ?? id);
}

function sellersOf(directory: Request[], items: string[]): btp.Inferior<Request>[] {
  const activities = { prepare: 'hold', confirm: 'book', cancel: 'release', taskQueue: workflowInfo().taskQueue };
  return directory.filter(({ item }) => items.includes(item)).map((data) => ({ name: data.firm, data, holdFor: '30m', activities }));
}

function heldIn(status: btp.Status<Offer> | undefined): Held[] {
  return (status?.inferiors ?? []).filter((inferior): inferior is Held => inferior.status === 'prepared' && !!inferior.offer);
}

/** Returns the cheapest offer for each item, or undefined if some item has none. */
function cheapest(offers: Held[], items: string[]): Held[] | undefined {
  const byPrice = [...offers].sort((a, b) => a.offer.cents - b.offer.cents);
  const chosen = items.flatMap((item) => byPrice.find((held) => held.offer.item === item) ?? []);
  return chosen.length === items.length ? chosen : undefined;
}
