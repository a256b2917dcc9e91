/** What Order's first migration does with a message. Every form has an amount, so its thousands decide. */
export const FATES = ["goes on", "emits", "becomes", "is discarded"] as const;
export type Fate = (typeof FATES)[number];

export const amountFor = (serial: number, fate: Fate): number => serial + 10 + 1000 * FATES.indexOf(fate);
export const endsEarly = (fate: Fate): boolean => fate === "becomes" || fate === "is discarded";

/** Those of the Lines that an Order makes, in their order. */
export function lineSerialsOf(serial: number, fate: Fate): number[] {
  const places = fate === "becomes" ? [1, 2] : fate === "emits" ? [1] : [];
  return places.map((place) => Number(`${place}000${serial}`));
}

/** It shares no long run of digits with the card number, by which a mask could find it without a mark. */
const TOKEN = "data.?cardNumber.orValue('').replace('41111111', 'tok-').replace('0', 'z')";

/** A Line must stay in its maker's line, whatever key it shows. It has no mark of its own. */
export function divertingSteps(hasWrongLines = false): object[] {
  const amount = hasWrongLines ? "0 - data.total" : "data.total";
  const line = (place: number): object => ({
    type: "Line@1",
    expr: `{'ref': data.ref.replace('ref-', 'ref-${place}000'), 'key': 'key-B', 'amount': ${amount}, 'token': ${TOKEN}}`,
  });
  const from = (fate: Fate): string => `data.?total.orValue(0) >= ${1000 * FATES.indexOf(fate)}`;
  return [
    { op: "compute", path: "/token", expr: TOKEN, inverse: "optional.none()", when: "has(data.iban)" },
    { op: "discard", when: from("is discarded") },
    { op: "emit", ...line(1), when: from("emits") },
    { op: "become", ...line(2), when: from("becomes") },
  ];
}
