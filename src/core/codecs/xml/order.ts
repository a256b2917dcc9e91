import type { JsonValue } from "../../json/value.ts";
import { Unwritable } from "../binary/values.ts";
import type { Element, Name } from "./document.ts";
import type { Form, SentField } from "./form.ts";
import { groupBy } from "./marks.ts";
import type { Place } from "./place.ts";
import type { Node } from "./print.ts";
import type { Style, XmlLayout } from "./settings.ts";

/** The elements of one field. */
export interface Written {
  readonly key: string;
  readonly name: Name;
  readonly nodes: readonly Node[];
  readonly sent: SentField | undefined;
}

/** The children of an object. Throws an Unwritable where DataContract would skip one that came out of turn. */
export function inOrder(
  fields: readonly Written[],
  object: JsonValue,
  place: Place,
  form: Form | undefined,
  style: Style,
  order: XmlLayout["order"],
): Node[] {
  const bySchema = (): Written[] => {
    const ranks = new Map([...place.fields.keys()].map((key, index) => [key, index]));
    return fields.toSorted((a, b) => (ranks.get(a.key) ?? ranks.size) - (ranks.get(b.key) ?? ranks.size));
  };
  const isContract = style === "datacontract";
  const sent = isContract
    ? [...(form?.fields.values() ?? [])].sort((a, b) => a.rank - b.rank).map(({ name }) => name)
    : [];
  // The members of a base class come first, in its namespace.
  const classes = new Map([...new Set(sent.map(({ uri }) => uri))].map((uri, at) => [uri, at]));
  const classOf = ({ uri }: Name): number => classes.get(uri) ?? classes.size;
  const compare = (a: Name, b: Name): number => classOf(a) - classOf(b) || (a.local < b.local ? -1 : 1);
  const byName = (): Written[] => fields.toSorted((a, b) => compare(a.name, b.name));
  const nodesOf = (sorted: readonly Written[]): Node[] => sorted.flatMap(({ nodes }) => nodes);
  if (order || !form?.home) return nodesOf(order === "alphabetical" || (!order && isContract) ? byName() : bySchema());

  const isKept = ({ name, sent }: Written): boolean =>
    sent !== undefined && (!isContract || sent.name.local === name.local);
  if (isContract && !fields.every(isKept)) {
    if (sent.every((name, at) => at === 0 || compare(name, sent[at - 1] as Name) > 0)) return nodesOf(byName());
    const ranks = bySchema()
      .filter((each) => isKept(each) && place.fields.has(each.key))
      .map((each) => each.sent?.rank ?? 0);
    if (
      ranks.some((rank, at) => rank < (ranks[at - 1] ?? 0)) ||
      !fields.every((each) => isKept(each) || place.fields.has(each.key))
    ) {
      const remedy =
        'List the schema\'s properties in the order of the data contract, and set "xml": {"order": "schema"} in type.json.';
      throw new Unwritable(
        object,
        "a known order for its new member, which the sent order and the schema do not give",
        remedy,
      );
    }
  }
  // A new field follows the one before it in the schema.
  let last = -1;
  const ranked = bySchema().map((field) => {
    if (isKept(field)) last = field.sent?.rank ?? 0;
    return { field, rank: isKept(field) ? last : place.fields.has(field.key) ? last + 0.5 : form.fields.size };
  });
  const byClass = isContract && !fields.every(isKept);
  ranked.sort((a, b) => (byClass ? classOf(a.field.name) - classOf(b.field.name) : 0) || a.rank - b.rank);
  return interleaved(nodesOf(ranked.map(({ field }) => field)), form.nextChildren());
}

/** Repeated elements of several names take turns as they did, if there are still as many of each. */
function interleaved(nodes: Node[], sent: readonly Element[]): Node[] {
  const nameOf = ({ uri, local }: Name): string => `${local} ${uri}`;
  const before = groupBy(sent, nameOf);
  if (before.size === sent.length) return nodes;
  const now = groupBy(nodes.toReversed(), ({ name }) => nameOf(name));
  const same = new Set([...before].flatMap(([name, { length }]) => (now.get(name)?.length === length ? name : [])));
  const turns = sent
    .map(nameOf)
    .filter((name) => same.has(name))
    .reverse();
  return nodes.map((node) => (same.has(nameOf(node.name)) ? (now.get(turns.pop() as string)?.pop() as Node) : node));
}
