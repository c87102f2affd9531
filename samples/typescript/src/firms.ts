// The firms' side: three activities, which know nothing of BTP. The books are in memory, where a real firm
// would call its own systems.

import { ApplicationFailure } from '@temporalio/activity';
import type { Work } from './btp';

export interface Request {
  firm: string;
  item: string;
}

export interface Offer {
  item: string;
  cents: number;
}

export interface Terms {
  seat: string;
}

export interface Firm extends Request {
  cents: number;
  soldOut?: boolean;
}

export interface Entry extends Request {
  state: 'held' | 'booked' | 'released';
  seat?: string;
}

type Step = Work<Request, Offer, Terms>;

export interface Activities {
  hold(work: Step): Promise<Offer>;
  book(work: Step): Promise<void>;
  release(work: Step): Promise<void>;
}

/** `books` is keyed by the Inferior's identifier, so a step that is repeated changes nothing. */
export function createActivities(firms: Firm[], books: Map<string, Entry>): Activities {
  return {
    async hold({ id, data }) {
      const firm = firms.find((f) => f.firm === data.firm && f.item === data.item);
      if (!firm || firm.soldOut) {
        throw ApplicationFailure.nonRetryable('sold out');
      }
      if (!books.has(id)) {
        books.set(id, { ...data, state: 'held' });
      }
      return { item: firm.item, cents: firm.cents };
    },
    async book({ id, data, terms }) {
      books.set(id, { ...data, state: 'booked', seat: terms?.seat });
    },
    async release({ id, data }) {
      if (books.has(id)) {
        books.set(id, { ...data, state: 'released' });
      }
    },
  };
}
