// The part of the coordinator's JSON that this sample uses. There is no library to install: a transaction
// is a child workflow, and these are its input, its signals and its result.

import { defineSignal } from '@temporalio/workflow';

/** An Inferior whose steps are activities. */
export interface Inferior<Data> {
  name: string;
  data: Data;
  holdFor?: string;
  activities: { prepare: string; confirm: string; cancel: string; taskQueue: string };
}

/** The argument of each step. A step may run more than once, so key its effects by `id`. */
export interface Work<Data, Offer, Terms> {
  id: string;
  data: Data;
  prepared: boolean;
  offer: Offer | null;
  terms: Terms | null;
}

export interface Input<Data> {
  type: 'atom' | 'cohesion';
  name?: string;
  timeLimit?: string;
  inferiors?: Inferior<Data>[];
  then?: 'prepare' | 'confirm';
}

export interface InferiorStatus<Offer> {
  id: string;
  name?: string;
  /** Such as "preparing", "prepared" or "cancelled". */
  status: string;
  offer?: Offer;
  reason?: string;
}

export interface Status<Offer> {
  state: string;
  inferiors: InferiorStatus<Offer>[];
}

/** A transaction that cancels or is mixed still completes its workflow, so read `outcome`. */
export interface Result {
  outcome: 'confirmed' | 'cancelled' | 'mixed' | 'moved';
  reason: string;
}

export type Transaction = (input: Input<unknown>) => Promise<Result>;

interface Selection {
  inferiors: { id: string; terms?: unknown }[];
}

export const enlist = defineSignal<[{ inferiors: Inferior<unknown>[] }]>('ENLIST');
export const prepareInferiors = defineSignal<[{ within?: string }]>('PREPARE_INFERIORS');
export const cancelInferiors = defineSignal<[Selection]>('CANCEL_INFERIORS');
export const confirmTransaction = defineSignal<[Selection]>('CONFIRM_TRANSACTION');
export const cancelTransaction = defineSignal('CANCEL_TRANSACTION');

/** The signal with which a transaction answers its parent's PREPARE_INFERIORS. */
export const inferiorStatuses = <Offer>() => defineSignal<[Status<Offer>]>('INFERIOR_STATUSES');
