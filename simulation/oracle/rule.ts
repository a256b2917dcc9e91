import type { Actor, Item, Output, Request, Row, RowChange } from "./facts.ts";
import type { Ledger } from "./ledger.ts";

/** What is wrong, in a sentence, or a falsy value. */
export type Complaint = string | undefined | false;

/** The moments at which a rule can object, and what it is told. */
export interface Moments {
  handedOut: [item: Item, to: Actor];
  /** A handler or destination is given the item. */
  offered: [item: Item, by: Actor];
  /** Before the ledger has it. */
  confirmed: [item: Item, output: Output];
  handlerCalled: [item: Item, object: unknown, version: number];
  /** Before the ledger has it. */
  handled: [item: Item, by: Actor];
  acknowledged: [item: Item, by: Actor];
  /** Once the ledger has every change of the same write. */
  stored: [change: RowChange];
  /** With the request that accounts for it, if any does. */
  deleted: [row: Row, request: Request | undefined];
  /** A person's action has had its effect, which is not a change to a failure. */
  done: [action: string, by: string];
  stoppedCleanly: [actor: Actor];
  /** Text that a person sees without asking to reveal it, and the marks that hold for it. */
  shown: [text: string, where: string, marks: readonly string[]];
  /** Every fault has ended, these sources have workers, and they have had time. */
  atRest: [sources: readonly string[]];
  /** Besides, a person has mended and replayed all that needed it. */
  mended: [];
}

/** One promise of the product. */
export type Rule = { promise: string } & {
  [Moment in keyof Moments]?: (ledger: Ledger, ...told: Moments[Moment]) => Complaint;
};

export class BrokenPromise extends Error {
  readonly promise: string;

  constructor(promise: string, complaint: string) {
    super(complaint);
    this.promise = promise;
  }
}

export function firstComplaint<T>(things: Iterable<T>, check: (thing: T) => Complaint): Complaint {
  return Array.from(things, check).find(Boolean);
}
