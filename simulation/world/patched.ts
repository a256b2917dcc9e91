import { isDeepStrictEqual } from "node:util";
import { type Content, dataAt, toJson } from "../model/content.ts";
import type { Wire } from "../model/forms.ts";
import { afterPatch } from "../model/patches.ts";
import { read } from "../model/reading.ts";
import { AMOUNT_FIELD } from "../model/registry.ts";
import { type Item, latest, nameOf, type Row, writtenIn } from "../oracle/facts.ts";
import type { Complaint } from "../oracle/rule.ts";

/** Enters what the patch must have made of the failure's message, and tells how `now` differs from that. */
export function enterPatch(row: Row, patch: string, was: Wire, now: Wire): Complaint {
  const [item, ...others] = writtenIn(row) as [Item, ...Item[]];
  if (others.length > 0) return `the batch ${row.id} is patched`;
  const { data, ...form } = read(was);
  const field = AMOUNT_FIELD[latest(item).version] as string;
  const amountOf = (content: Content): unknown => dataAt(content, content.version)[field];
  // The copies of a doubled item are edited apart.
  const old = item.contents.findLast((each) => amountOf(each) === Object(data)[field]);
  if (!old) return `${nameOf(item)} is patched from ${toJson(data)}, which nobody wrote`;
  const content = afterPatch(old, patch);
  for (const each of row.items) {
    each.contents.push(each === item ? content : { ...latest(each), amount: content.amount });
    each.patchedEdition = each.contents.length - 1;
  }
  if (!item.maker) item.messages.push({ ...was, body: now.body });
  const wanted = { ...form, data: { ...Object(data), [field]: content.amount } };
  return !isDeepStrictEqual(read(now), wanted) && `the patch made ${toJson(read(now))}, not ${toJson(wanted)}`;
}
