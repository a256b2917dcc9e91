import type { Fault } from "../../base/fault.ts";
import type { WorkerConfig } from "../../config/config.ts";
import { withBudget } from "../../core/json/budget.ts";
import type { JsonValue } from "../../core/json/value.ts";
import { createRegistry } from "../../core/loading/define.ts";
import type { Message } from "../../core/messages/message.ts";
import { mapArgument } from "../../core/pipeline/arguments.ts";
import { FRAMEWORK_KEYS, type Identified, typeNameOfFile } from "../../core/pipeline/identify.ts";
import { type Accepted, Pipeline } from "../../core/pipeline/pipeline.ts";
import { isPlatformTag } from "../../core/pipeline/telling-tags.ts";
import { WHOLE } from "../../core/registry/generics.ts";
import type { RegisteredType, Registry } from "../../core/registry/registry.ts";
import { parseTypeName, type TypeName } from "../../core/registry/type-name.ts";
import { isVersion, versionKey } from "../../core/registry/version.ts";
import { Tally } from "../infer/tally.ts";
import { type DraftType, folderFor } from "./draft-type.ts";

/** More names than this are most likely ids. */
const MOST_TYPES = 200;
/** It takes any value, but as one that is meant for an object, so that JSON in a string is parsed. */
const ANYTHING = { properties: { "": true } };

/** `order1.json` names no type, as `shop.Order.0001.json` does. */
export const NUMBERED_FILE = "Its file is numbered, not named for a type.";

export interface Survey {
  types: DraftType[];
  /** Why a name was not made a type. */
  leftOut: Map<string, string>;
  /** The types that each message holds. */
  typesIn: Map<Message, Set<string>>;
}

/** Groups messages by type, exactly as a worker would: the registry grows by what the pipeline says that it lacks. */
export function survey(messages: readonly Message[], config: WorkerConfig): Survey {
  const { codecs, producers } = config.extensions;
  const versions = new Map<string, string[]>();
  const leftOut = new Map<string, string>();
  const pipelineOf = (): Pipeline => {
    const types = Array.from(versions, ([name, all]) => ({
      name,
      assumeVersion: all[0],
      versions: all.map((version) => ({ version, schema: ANYTHING })),
    }));
    return new Pipeline(createRegistry(types, { codecs, producers }), config, config.extensions);
  };
  let pipeline = pipelineOf();
  const learn = ({ code, type, version }: Fault, message: Message): boolean => {
    if (type === undefined || (code !== "UNKNOWN_TYPE" && code !== "UNKNOWN_VERSION")) return false;
    const name = elementOf(type);
    const known = versions.get(name) ?? [];
    const stated = version !== undefined && isVersion(version) ? version.replace(/^v/i, "") : "1";
    const objection = known.length === 0 && objectionTo(name, message, pipeline.registry);
    if (objection) leftOut.set(name, objection);
    if (objection || known.some((each) => versionKey(each) === versionKey(stated))) return false;
    versions.set(name, [...known, stated]);
    pipeline = pipelineOf();
    return true;
  };
  for (const message of messages) {
    while (pipeline.read(message).some((item) => !item.ok && learn(item.fault, item.message)));
  }

  const seen = new Map<string, { tally: Tally; namedBy: Set<string>; stated: Set<string | undefined> }>();
  const unread = new Map<string, Fault>();
  const spellings = new Map<string, Set<string>>();
  const typesIn = new Map(messages.map((message) => [message, new Set<string>()]));
  for (const message of messages) {
    for (const item of pipeline.read(message)) {
      if (!item.ok) {
        const { code, type, found } = item.fault;
        if (type === undefined || code === "UNKNOWN_TYPE") continue;
        if (code === "UNKNOWN_VERSION") leftOut.set(elementOf(type), `Its version ${found} is not made of numbers.`);
        else unread.set(elementOf(type), item.fault);
        continue;
      }
      const namedBy = namerOf(item.identified, pipeline, config);
      for (const [{ name }, data] of valuesOf(item)) {
        const type = seen.get(name) ?? { tally: new Tally(), namedBy: new Set(), stated: new Set() };
        seen.set(name, type);
        type.tally.add(data, FRAMEWORK_KEYS);
        type.namedBy.add(namedBy);
        type.stated.add(item.identified.version?.version);
        typesIn.get(message)?.add(name);
        const { sentName, payload } = item.identified;
        if (sentName === payload.message.properties.type && !item.identified.type.generic)
          spellings.set(name, (spellings.get(name) ?? new Set()).add(sentName.replace(/@[^@]*$|, ?Version=.*/s, "")));
      }
    }
  }

  for (const [name, fault] of unread) if (!seen.has(name)) leftOut.set(name, describeFault(fault));

  for (const [name, [first = "", ...others]] of spellings) {
    const isCutJobName = first.includes(",") && config.sources[0]?.transport.name === "bullmq";
    if (others.length === 0 && !isCutJobName) continue;
    const names = [first, ...others].map((each) => JSON.stringify(each)).join(" and ");
    leftOut.set(name, `${names} would be read as this one type, and be migrated with it. Give each a type by hand.`);
  }

  const folders = new Set<string>();
  const types: DraftType[] = [];
  for (const [name, { tally, namedBy, stated }] of seen) {
    const [version = "1", ...others] = new Set(Array.from(stated, (each = "1") => each));
    if (others.length > 0) {
      const all = Array.from(stated, (each = "none") => each).join(", ");
      leftOut.set(
        name,
        `It comes in several versions (${all}), which need a schema each and a migration between them.`,
      );
    }
    if (leftOut.has(name)) continue;
    types.push({ name, folder: folderFor(name, folders), version, isVersioned: stated.has(version), namedBy, tally });
  }
  return { types: types.sort((a, b) => b.tally.seen - a.tally.seen), leftOut, typesIn };
}

/** `List<Order>` is read once `Order` is a type. Any other name stands for itself. */
export function elementOf(name: string): string {
  const last = ({ name, args }: TypeName): string => (args.length === 0 ? name : last(args.at(-1) as TypeName));
  const parsed = parseTypeName(name);
  return parsed?.args.length ? last(parsed) : name;
}

export function describeFault({ code, message, remedy }: Fault): string {
  return `${code}: ${message.replace(/(?<![.?])$/, ".")}${remedy ? ` ${remedy}` : ""}`;
}

function objectionTo(name: string, { properties: { fileName } }: Message, registry: Registry): string | undefined {
  if (fileName !== undefined && name === typeNameOfFile(fileName, registry) && /\d$/.test(name)) return NUMBERED_FILE;
  if (isPlatformTag(name))
    return "That is a class of the platform, which any message may be. Name its type with --type-path or --type-header.";
  if (registry.types.length >= MOST_TYPES)
    return `The sample has over ${MOST_TYPES} names. If they are ids, name the type with --type or --type-path.`;
  return undefined;
}

/** The payload or, of a list or map, each element. */
function valuesOf({ identified: { type }, matches }: Accepted): [RegisteredType, JsonValue][] {
  const data = matches[0]?.data ?? null;
  const whole = type.generic?.bindings.get(WHOLE);
  if (!whole) return [[type, data]];
  const values: [RegisteredType, JsonValue][] = [];
  mapArgument(data, whole, (element, lookup) => {
    values.push([lookup.type, element]);
    return element;
  });
  return values;
}

/** The convention that gave the type or, failing that, the place that held its name. */
function namerOf(identified: Identified, pipeline: Pipeline, { tag, sources }: WorkerConfig): string {
  const { type, sentName } = identified;
  const sent = identified.opening?.sent ?? identified.payload;
  const { properties } = sent.message;
  const { limits } = pipeline;
  const { names } = pipeline.readerOf(sent.message);
  const convention = pipeline.conventions.find((each) => {
    const isPinned = tag.producer?.includes(each.name) ?? false;
    if (!isPinned && (tag.producer || each.onlyWhenPinned)) return false;
    try {
      const context = { limits, isPinned, knows: () => false, decode: () => sent };
      return withBudget(limits, () => each.read(sent, context))?.tags.some(
        ({ name }) => names.read(name)?.type === type,
      );
    } catch {
      return false;
    }
  });
  const namedBy = convention?.name ?? identified.opening?.namedBy;
  if (namedBy) return namedBy;
  if (sentName === properties.type) return sources[0]?.transport.name === "bullmq" ? "job name" : "type property";
  if (sentName === sent.tag?.name) return "body";
  if (tag.type ?? tag.typePath ?? tag.typeHeader) return "your setting";
  return sentName === properties.routingKey ? "routing key" : "file name";
}
