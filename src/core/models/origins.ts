import type { JsonValue } from "../json/value.ts";

export interface Origin {
  built: unknown;
  source: JsonValue;
  /** For a model's instance: whether fields it does not carry survive. */
  keeps: boolean | undefined;
  /** For a model's instance: the `unseen` of its factory. */
  unseen: ReadonlySet<string> | undefined;
  /** For a Date: its time when it was made. */
  time: number | undefined;
  earlier: Origin | undefined;
}

/** The data that each revived object was made from. It is indexed only when asked, as it is when a model changed something. */
export class Origins {
  /** Set when a model has had a chance to change or add something. */
  mayDiffer = false;
  /** Set when what was built may hold objects and arrays of the data itself. */
  sharesData = false;
  #latest: Origin | undefined;
  #index: Map<unknown, Origin> | undefined;

  /** A note with no `time` does not replace an earlier one. */
  note(built: unknown, source: JsonValue, time?: number): void {
    this.#latest = { built, source, keeps: undefined, unseen: undefined, time, earlier: this.#latest };
  }

  noteInstance(built: unknown, source: JsonValue, keeps: boolean, unseen: Origin["unseen"]): void {
    this.#latest = { built, source, keeps, unseen, time: undefined, earlier: this.#latest };
  }

  get(built: unknown): Origin | undefined {
    if (!this.#index) {
      this.#index = new Map();
      for (let origin = this.#latest; origin; origin = origin.earlier) {
        const later = this.#index.get(origin.built);
        if ((later?.keeps ?? later?.time) === undefined) this.#index.set(origin.built, origin);
      }
    }
    return this.#index.get(built);
  }
}
