// There is no library to install: a transaction is a child workflow. btp-schema.ts has the types of its JSON. This
// file puts the application's own types in them, and defines the signals.

import { defineSignal } from '@temporalio/workflow';
import type * as schema from './btp-schema';

/** An Inferior whose steps get Data. */
export interface Inferior<Data> extends schema.Inferior {
  data: Data;
}

/** The argument of each step. A step may run more than once, so key its effects by `id`. */
export interface Work<Data, Offer, Terms> extends schema.Work {
  data: Data;
  offer: Offer | null;
  terms: Terms | null;
}

export interface InferiorStatus<Offer> extends schema.InferiorStatus {
  offer?: Offer;
}

export interface Status<Offer> extends schema.Status {
  inferiors: InferiorStatus<Offer>[];
}

/** A transaction that cancels or is mixed still completes its workflow, so read the result's `outcome`. */
export type Transaction = (input: schema.Input) => Promise<schema.Result>;

const signal = <Name extends keyof schema.Signals>(name: Name) => defineSignal<[NonNullable<schema.Signals[Name]>]>(name);

export const enlist = signal('ENLIST');
export const prepareInferiors = signal('PREPARE_INFERIORS');
export const cancelInferiors = signal('CANCEL_INFERIORS');
export const confirmTransaction = signal('CONFIRM_TRANSACTION');
export const cancelTransaction = defineSignal('CANCEL_TRANSACTION');

/** The signal with which a transaction answers its parent's PREPARE_INFERIORS. */
export const inferiorStatuses = <Offer>() => defineSignal<[Status<Offer>]>('INFERIOR_STATUSES');
