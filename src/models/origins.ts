import type { JsonValue } from "../json/value.ts";

export interface Origin {
  built: unknown;
  source: JsonValue;
  /** For a model's instance: whether fields it does not carry survive. */
  keeps: boolean | undefined;
  /** For a Date: its time when it was made. */
  time: number | undefined;
}

/** The data that each revived object was made from. It is indexed only when asked, as it is when a model changed something. */
export class Origins {
  readonly #noted: Origin[] = [];
  #index: Map<unknown, Origin> | undefined;

  /** A note with neither `keeps` nor `time` does not replace an earlier one. */
  note(built: unknown, source: JsonValue, keeps?: boolean, time?: number): void {
    this.#noted.push({ built, source, keeps, time });
  }

  get(built: unknown): Origin | undefined {
    if (!this.#index) {
      this.#index = new Map();
      for (const origin of this.#noted) {
        if ((origin.keeps ?? origin.time) !== undefined || !this.#index.has(origin.built))
          this.#index.set(origin.built, origin);
      }
    }
    return this.#index.get(built);
  }
}
