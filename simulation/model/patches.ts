import { badAmountOf, type Content } from "./content.ts";
import { AMOUNT_FIELD } from "./registry.ts";

/** Too little to change a message's fate, however many patches it gets. */
const RAISE = 20;

/** A patch that mends the bad amounts of these contents, and raises every amount. So it is not idempotent. */
export function patchFor(contents: readonly Content[]): string {
  const mended = `{${contents.map(({ serial, amount }) => `'${badAmountOf(serial)}': ${amount}`)}}`;
  const old =
    contents.length > 0 ? `(string(value) in ${mended} ? ${mended}[string(value)] : int(value))` : "int(value)";
  const fields = AMOUNT_FIELD.slice(1);
  return JSON.stringify(
    fields.map((field) => ({
      op: "compute",
      path: `/${field}`,
      expr: `${old} + ${RAISE}`,
      when: `has(data.${field})`,
    })),
  );
}

/** What the patch makes of a content, worked out without the product. */
export function afterPatch(content: Content, patch: string): Content {
  const mended = new RegExp(`'${badAmountOf(content.serial)}': (\\d+)`).exec(patch)?.[1];
  if (content.flaw !== "amount") return { ...content, amount: content.amount + RAISE };
  return { ...content, flaw: "none", amount: Number(mended) + RAISE };
}
