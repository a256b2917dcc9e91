import fc from "fast-check";
import type { Content } from "./content.ts";
import type { Fate } from "./fates.ts";
import type { FormName } from "./forms.ts";

/** What an item meets on its first tries. A refusal is by the first or the last destination that takes it. */
export type Trouble =
  `handler ${"busy" | "broken" | "slow" | "hangs"}` | `${"first" | "last"} destination ${"full" | "refuses"}`;

export interface ItemDraft {
  tag: `${Content["type"]}@${number}`;
  key: string | undefined;
  /** Items that draw the same twin id, type and scope are twins. A `secret` id holds the card number. */
  id: "own" | "none" | "assigned" | "secret" | "twin-x" | "twin-y";
  scope: string;
  flaw: Content["flaw"];
  troubles: readonly Trouble[];
  /** It holds for an Order@1, where the registry has such steps. */
  fate: Fate;
  /** Those of the first Line that it makes. */
  lineTroubles: readonly Trouble[];
}

/** A message to be sent. A form that is no batch takes only the first item. */
export interface Draft {
  form: FormName;
  items: readonly ItemDraft[];
  /** Its time to live. The broker itself lets nothing expire. */
  ttlMs?: number | undefined;
  /** Set when it comes back from a consumer's dead-letter queue, for the `count`th time. */
  death?: { reason: "rejected" | "expired"; count: number };
}

/** Draws a value as often as its weight says, and shrinks towards the first. */
export function weighted<const T>(...choices: (readonly [weight: number, value: T])[]): fc.Arbitrary<T> {
  return fc.constantFrom(...choices.flatMap(([weight, value]) => Array<T>(weight).fill(value)));
}

export const KEYS = ["key-A", "key-B"];

const troublesArbitrary = (weightOfNone: number): fc.Arbitrary<Trouble[]> =>
  weighted<Trouble[]>(
    [weightOfNone, []],
    [2, ["handler busy"]],
    [1, ["handler broken"]],
    [2, ["handler slow"]],
    [1, ["handler busy", "handler slow"]],
    [1, ["handler busy", "handler hangs"]],
    [1, ["handler busy", "handler busy"]],
    [2, ["last destination full"]],
    [1, ["first destination full", "first destination full"]],
    [2, ["last destination refuses"]],
    [2, ["first destination refuses"]],
  );

const itemArbitrary = fc.record<ItemDraft>({
  tag: weighted([9, "Order@1"], [3, "Order@2"], [2, "Note@1"], [1, "Order@3"], [2, "Refund@1"], [2, "Refund@2"]),
  key: weighted([6, KEYS[0]], [3, KEYS[1]], [1, undefined]),
  id: weighted([5, "own"], [6, "twin-x"], [2, "twin-y"], [1, "none"], [2, "assigned"], [1, "secret"]),
  scope: weighted([6, "shop"], [1, "till"]),
  flaw: weighted([14, "none"], [3, "amount"], [1, "wallet"], [2, "cut"]),
  troubles: troublesArbitrary(22),
  fate: weighted([3, "goes on"], [4, "emits"], [2, "becomes"], [1, "is discarded"]),
  lineTroubles: troublesArbitrary(12),
});

export const draftArbitrary = fc.record<Draft>({
  form: weighted(
    [7, "json"],
    [3, "version header"],
    [2, "event"],
    [3, "event batch"],
    [3, "csv"],
    [1, "gzip"],
    [1, "base64 event"],
    [1, "labelled text"],
    [1, "xml"],
    [1, "protobuf"],
  ),
  items: fc.array(itemArbitrary, { minLength: 1, maxLength: 3 }),
  ttlMs: weighted([6, undefined], [1, 150], [1, 600_000]),
});

/** One sound message with no key, but for `changes`. */
export function plainDraft(changes: Partial<ItemDraft> = {}): Draft {
  const item = { tag: "Order@1", key: undefined, id: "own", scope: "shop", flaw: "none", troubles: [] } as const;
  return { form: "json", items: [{ ...item, fate: "goes on", lineTroubles: [], ...changes }] };
}
