import { badAmountOf, type Content } from "../model/content.ts";
import { FORMS, messageOf } from "../model/forms.ts";
import { type Item, latest, type Row, writtenIn } from "../oracle/facts.ts";
import type { World } from "./world.ts";

export interface EditWish {
  /** Whether it mends what is wrong. Of a batch that cannot be read, only that is mended. */
  mends: boolean;
  /** Another key for a message that came alone. */
  key?: string;
}

/** The body that a person would hand in for the failure. The store watch will know it. */
export function editedBody(world: World, row: Row, { mends, key }: EditWish): string {
  const first = row.items[0] as Item;
  const old = row.body.toString();
  const contents = new Map<Item, Content>();
  let body = old;
  let saved: string | undefined;
  if (FORMS[first.form].isBatch) {
    const isCut = first.form === "csv" ? /\n"ref-[^"]*$/.test(old) : old.startsWith("[") && !old.endsWith("]");
    if (isCut) body = first.form === "csv" ? old.replace('"', "") : `${old}]`;
    else if (mends) body = old.replaceAll('"many"', "1");
    for (const item of writtenIn(row)) {
      const content = latest(item);
      if (mends && !isCut) body = body.replace(new RegExp(`"?${badAmountOf(item.serial)}"?`), String(content.amount));
      const sent = (item.contents[0] as Content).flaw;
      contents.set(item, { ...content, flaw: (mends && !isCut) || sent === "cut" ? "none" : flawIn(body, item) });
    }
  } else {
    const content: Content = {
      ...latest(first),
      flaw: mends || first.form === "protobuf" ? "none" : "amount",
      key: key ?? latest(first).key,
    };
    const form = first.form === "gzip" ? "json" : first.form;
    const sentId = { id: first.messageId ?? "", scope: /"source":"\/(\w+)"/.exec(old)?.[1] ?? "", isAssigned: false };
    body = messageOf(form, [{ content, sentId }]).body.toString();
    // A person edits Protobuf as JSON, and it is saved as Protobuf.
    if (form === "protobuf") [saved, body] = [body, messageOf("json", [{ content, sentId }]).body.toString()];
    contents.set(first, content);
  }
  const keyOf = (item: Item, content: Content): string | undefined =>
    world.setup.ordering === "path" && FORMS[item.form].showsKey && !item.maker ? content.key : item.key;
  const edit = Array.from(contents, ([item, content]) => [item, { content, key: keyOf(item, content) }] as const);
  world.storeWatch.edits.set(saved ?? body, new Map(edit));
  return body;
}

function flawIn(body: string, item: Item): Content["flaw"] {
  if (body.includes(badAmountOf(item.serial))) return "amount";
  return body.includes(`${String(item.serial).padStart(8, "0")}":"many"`) ? "wallet" : "none";
}
