import { previewJson } from "../../core/json/stringify.ts";
import { equalJson, type JsonValue } from "../../core/json/value.ts";
import { childPointer } from "../../core/schemas/keywords.ts";
import { applicableNodes } from "../../core/schemas/navigate.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { keyOfNodes } from "../instances/cases.ts";
import { KINDS, kindsOf, listedValues, requiredNames } from "../instances/demands.ts";
import { isSameSchema } from "./same.ts";

export interface Change {
  /** The place in a message; `*` is any item or undeclared field. */
  path: string;
  /** The schema keyword that changed. */
  keyword: string;
  message: string;
}

/** An optional field that only the new schema declares. */
export interface Addition {
  path: string;
  name: string;
  /** What the old schema says of the object. */
  parent: Nodes;
}

type Nodes = readonly SchemaNode[];

const PLAIN_KEYWORDS = `minimum exclusiveMinimum maximum exclusiveMaximum multipleOf minLength maxLength pattern format
  minItems maxItems uniqueItems minContains maxContains minProperties maxProperties dependentRequired`.split(/\s+/);
const CONDITIONS = ["propertyNames", "contains", "not", "if", "then", "else"] as const;
const RESTS = {
  additionalProperties: "undeclared fields",
  unevaluatedProperties: "undeclared fields",
  items: "further items",
  unevaluatedItems: "further items",
} as const;

export function describeChange({ path, message }: Omit<Change, "keyword">): string {
  return `${path || "The message"}: ${message}`;
}

/** What differs, in plain words. A schema that is referred to from several places is described at the first. */
export function listChanges(before: SchemaNode, after: SchemaNode): { changes: Change[]; additions: Addition[] } {
  const changes: Change[] = [];
  const additions: Addition[] = [];
  const seen = new Set<string>();
  const compare = (oldNodes: Nodes, newNodes: Nodes, path: string, context: string): void => {
    const [was, is] = [oldNodes.flatMap(applicableNodes), newNodes.flatMap(applicableNodes)];
    const key = `${keyOfNodes(was)} ${keyOfNodes(is)}`;
    if (seen.has(key)) return;
    seen.add(key);
    const walk: Walk = {
      say: (keyword, message, at = path) => changes.push({ path: at, keyword, message: message + context }),
      descend: (older, newer, at = path, where = "") => compare(older, newer, at, where ? ` (${where})` : context),
      path,
      additions,
    };
    for (const step of [compareValues, compareFields, compareRests, compareBranches]) step(was, is, walk);
  };
  compare([before], [after], "", "");
  return { changes, additions };
}

interface Walk {
  path: string;
  additions: Addition[];
  say(keyword: string, message: string, path?: string): void;
  descend(was: Nodes, is: Nodes, path?: string, where?: string): void;
}

function compareValues(was: Nodes, is: Nodes, { say }: Walk): void {
  if (typeWords(was) !== typeWords(is)) say("type", `type changed from ${typeWords(was)} to ${typeWords(is)}`);
  const [oldValues, newValues] = [listedValues(was), listedValues(is)];
  if (oldValues && newValues) {
    const [added, removed] = [lacking(newValues, oldValues), lacking(oldValues, newValues)];
    if (added.length > 0) say("enum", `now also allows ${listed(added)}`);
    if (removed.length > 0) say("enum", `no longer allows ${listed(removed)}`);
  } else if (oldValues ?? newValues) {
    say("enum", newValues ? `now limited to ${listed(newValues)}` : `no longer limited to ${listed(oldValues ?? [])}`);
  }
  for (const name of PLAIN_KEYWORDS) {
    const [older = [], newer = []] = [was, is].map((nodes) => nodes.flatMap(({ keywords }) => keywords[name] ?? []));
    if (equalJson(older, newer)) continue;
    if (older.length > 0 && newer.length > 0) say(name, `${name} changed from ${listed(older)} to ${listed(newer)}`);
    else say(name, `${name} ${listed([...older, ...newer])} ${newer.length > 0 ? "added" : "removed"}`);
  }
}

function compareFields(was: Nodes, is: Nodes, walk: Walk): void {
  const { path, say, descend } = walk;
  const [wasRequired, isRequired] = [requiredNames(was), requiredNames(is)];
  const [oldFields, newFields] = [membersOf(was, "properties"), membersOf(is, "properties")];
  for (const name of new Set([...oldFields.keys(), ...newFields.keys(), ...wasRequired, ...isRequired])) {
    const [at, older, newer] = [childPointer(path, name), oldFields.get(name), newFields.get(name)];
    if (Boolean(older) !== Boolean(newer)) {
      const need = (newer ? isRequired : wasRequired).has(name) ? "required" : "optional";
      say("properties", `${need} field ${newer ? `added (${typeWords(newer)})` : "removed"}`, at);
      if (newer && need === "optional") walk.additions.push({ path: at, name, parent: was });
      continue;
    }
    if (wasRequired.has(name) !== isRequired.has(name))
      say("required", isRequired.has(name) ? "now required" : "now optional", at);
    if (older && newer) descend(older, newer, at);
  }
  for (const [keyword, at, words] of [
    ["patternProperties", `${path}/*`, "fields that match"],
    ["dependentSchemas", path, "messages that have"],
  ] as const) {
    const [older, newer] = [membersOf(was, keyword), membersOf(is, keyword)];
    for (const key of new Set([...older.keys(), ...newer.keys()])) {
      const subject = `${words} ${previewJson(key)}`;
      if (older.has(key) && newer.has(key)) descend(older.get(key) ?? [], newer.get(key) ?? [], at, `for ${subject}`);
      else say(keyword, `rule for ${subject} ${newer.has(key) ? "added" : "removed"}`);
    }
  }
}

function compareRests(was: Nodes, is: Nodes, { path, say, descend }: Walk): void {
  for (const keyword of Object.keys(RESTS) as (keyof typeof RESTS)[]) {
    const [older = [], newer = []] = [was, is].map((nodes) => nodes.flatMap((node) => node[keyword] ?? []));
    const [wasClosed, isClosed] = [older, newer].map((nodes) => nodes.some(({ rejectsAll }) => rejectsAll));
    if (wasClosed !== isClosed) say(keyword, `${RESTS[keyword]} are ${isClosed ? "no longer" : "now"} allowed`);
    else if (older.length + newer.length > 0) descend(older, newer, `${path}/*`);
  }
  const [oldItems, newItems] = [membersOf(was, "prefixItems"), membersOf(is, "prefixItems")];
  for (const index of new Set([...oldItems.keys(), ...newItems.keys()])) {
    const [at, older, newer] = [`${path}/${index}`, oldItems.get(index), newItems.get(index)];
    if (older && newer) descend(older, newer, at);
    else say("prefixItems", newer ? `item added (${typeWords(newer)})` : "item removed", at);
  }
}

function compareBranches(was: Nodes, is: Nodes, { path, say, descend }: Walk): void {
  for (const keyword of CONDITIONS) {
    const [older = [], newer = []] = [was, is].map((nodes) => nodes.flatMap((node) => node[keyword] ?? []));
    if (older.length > 0 && newer.length > 0) {
      for (let at = 0; at < Math.max(older.length, newer.length); at++) {
        descend(older.slice(at, at + 1), newer.slice(at, at + 1), path, `in "${keyword}"`);
      }
    } else if (older.length + newer.length > 0) say(keyword, `"${keyword}" ${newer.length > 0 ? "added" : "removed"}`);
  }
  for (const keyword of ["anyOf", "oneOf"] as const) {
    const [older = [], newer = []] = [was, is].map((nodes) => nodes.flatMap((node) => node[keyword] ?? []));
    const gone = older.filter((branch) => !newer.some((other) => isSameSchema(branch, other)));
    const come = newer.filter((branch) => !older.some((other) => isSameSchema(branch, other)));
    const name = (branch: SchemaNode, among: Nodes): string => `alternative ${among.indexOf(branch) + 1} of ${keyword}`;
    for (const [index, branch] of come.entries()) {
      if (gone[index]) descend([gone[index]], [branch], path, `in ${name(branch, newer)}`);
      else say(keyword, `${name(branch, newer)} added (${typeWords([branch])})`);
    }
    for (const branch of gone.slice(come.length))
      say(keyword, `${name(branch, older)} removed (${typeWords([branch])})`);
  }
}

function membersOf(
  nodes: Nodes,
  keyword: "properties" | "patternProperties" | "dependentSchemas" | "prefixItems",
): Map<string, SchemaNode[]> {
  const members = new Map<string, SchemaNode[]>();
  for (const node of nodes) {
    for (const [key, child] of node[keyword]?.entries() ?? [])
      members.set(`${key}`, [...(members.get(`${key}`) ?? []), child]);
  }
  return members;
}

function typeWords(nodes: Nodes): string {
  const kinds = kindsOf(nodes);
  if (kinds.length === KINDS.length) return "anything";
  return kinds.filter((kind) => kind !== "integer" || !kinds.includes("number")).join(" or ") || "nothing";
}

function lacking(values: readonly JsonValue[], others: readonly JsonValue[]): JsonValue[] {
  return values.filter((value) => !others.some((other) => equalJson(value, other)));
}

function listed(values: readonly JsonValue[]): string {
  return values.map(previewJson).join(", ");
}
