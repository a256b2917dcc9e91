import { createHash } from "node:crypto";
import { type Fault, FaultError } from "../../base/fault.ts";
import { payForItems } from "../codecs/batch.ts";
import { withMetadata } from "../expressions/metadata.ts";
import { unswallowed } from "../json/budget.ts";
import { encodeJson } from "../json/encode.ts";
import { holdsNestedType, withoutNestedTypes } from "../json/nested-type.ts";
import { cloneJson, type JsonValue } from "../json/value.ts";
import { BEFORE_HEADER } from "../messages/change-event.ts";
import { headerText, type Message } from "../messages/message.ts";
import type { Step } from "../migrations/step.ts";
import { emittedVersion } from "../registry/emitting.ts";
import { type Registry, type TypeVersion, versionedName } from "../registry/registry.ts";
import { routeBetween } from "../registry/route.ts";
import type { Identified } from "./identify.ts";
import { NestedMigrator } from "./nested-migrator.ts";
import type { Accepted } from "./payload-reader.ts";
import { withKeptTags } from "./telling-tags.ts";
import { agreedResult, type VersionMatch } from "./version-matches.ts";

/** Of a message that a step made. It is read by its own tags, whatever its source's options say. */
const EMITTED_TYPE = "application/vnd.upcaster.emitted+json";
/** Of one that repeats a marked value of the first, which its own marks would not find. */
export const EMITTED_SENSITIVE_TYPE = `${EMITTED_TYPE}; sensitive=true`;
const ID_HEADER = /^(?:id|(?:ce|cloudEvents)[-_:]id|.*(?:message|msg|event)[-_.]?id)$/i;

export interface Emitted {
  step: Step;
  /** The version that the step's migration leads to. */
  owner: TypeVersion;
  /** The same for all messages of one type that one migration makes. */
  origin: string;
  target: TypeVersion;
  data: JsonValue;
}

/** What `discard`, `emit` and `become` steps do with one message. */
export interface Diversion {
  emitted: Emitted[];
  /** Set when the message itself does not get to this version. */
  endsBefore?: TypeVersion;
  /** Set when it ends with nothing in its place. */
  isDiscarded?: boolean;
}

export function isEmitted({ properties: { contentType } }: Message): boolean {
  return contentType === EMITTED_TYPE || contentType === EMITTED_SENSITIVE_TYPE;
}

export function diverts({ migration }: TypeVersion): boolean {
  return migration?.up.some(({ effects }) => effects.divert) ?? false;
}

/** Follows a copy of the data as far as the last such step. Undefined when none runs. Throws a FaultError. */
export function diversionOf({ identified, matches }: Accepted, registry: Registry): Diversion | undefined {
  const last = identified.type.versions.findLast(diverts);
  if (!last || matches.every(({ source }) => source.index >= last.index)) return undefined;
  let found: Diversion = { emitted: [] };
  const outcome = (match: VersionMatch): JsonValue => {
    if (match.source.index >= last.index) found = { emitted: [] };
    else found = withMetadata(identified, () => follow(identified, match, last, registry));
    const emitted = found.emitted.map(({ target, data }) => ({ type: versionedName(target), data }));
    return { emitted, goesOn: !found.endsBefore };
  };
  unswallowed(() => (matches.length === 1 ? outcome(matches[0] as VersionMatch) : agreedResult(matches, outcome)));
  return found.endsBefore || found.emitted.length > 0 ? found : undefined;
}

function follow(identified: Identified, match: VersionMatch, last: TypeVersion, registry: Registry): Diversion {
  const emitted: Emitted[] = [];
  let data = cloneJson(match.data);
  for (const { to, steps } of routeBetween(match.source, last)) {
    for (const step of steps) {
      const { emits, ends } = step.effects;
      const made = step.divert(data);
      if (made && emits) {
        const target = emittedVersion(registry, emits.type);
        const origin = `${to.version} ${target.type.name}`;
        for (const each of made)
          emitted.push({ step, owner: to, origin, target, data: retagged(identified, each, target) });
      }
      if (made && ends) return { emitted, endsBefore: to, isDiscarded: !emits };
      if (to === last && step === steps.findLast(({ effects }) => effects.divert)) break;
      data = step.apply(data);
    }
    identified.versionField?.rewrite(data, to);
  }
  return { emitted };
}

/** A tag that was copied from the first message must not go on naming that. */
function retagged({ versionField, nameField, nesting }: Identified, data: JsonValue, target: TypeVersion): JsonValue {
  versionField?.rewrite(data, target);
  nameField?.retype(data, target);
  if (!nesting || !holdsNestedType(data)) return data;
  const settled = new NestedMigrator(nesting).settled(data, target);
  return withoutNestedTypes(withKeptTags(settled, settled));
}

/** Each has an id that follows from `messageId`, the first message's, so a redelivery repeats them. Throws a FaultError. */
export function emittedMessages(
  identified: Identified,
  emitted: readonly Emitted[],
  messageId: string,
  holdsSecrets?: (data: JsonValue) => boolean,
): Message[] {
  const { payload, type, sentId, correlationId } = identified;
  // That row is of the first message's type, and not migrated.
  const { [BEFORE_HEADER]: _before, ...headers } = identified.headers;
  const { properties, source, hasAssignedId } = payload.message;
  const { jobIdentity: _identity, contentEncoding: _encoding, fileName: _file, ...inherited } = properties;
  payForItems(payload.message, emitted.length + 1);
  const counts = new Map<string, number>();
  return emitted.map(({ origin, target, data }) => {
    const count = (counts.get(origin) ?? 0) + 1;
    counts.set(origin, count);
    const id = uuidOf([type.name, sentId?.scope, messageId, origin, count]);
    // A consumer that drops repeated ids may read them from a header.
    const withId = Object.keys(headers).filter(
      (name) => ID_HEADER.test(name) && headerText(headers, name) === sentId?.id,
    );
    return {
      body: encodeJson(data),
      properties: {
        ...inherited,
        type: versionedName(target),
        contentType: holdsSecrets?.(data) ? EMITTED_SENSITIVE_TYPE : EMITTED_TYPE,
        messageId: id,
        correlationId,
      },
      headers: { ...headers, ...Object.fromEntries(sentId ? withId.map((name) => [name, id]) : []) },
      source,
      hasAssignedId: sentId?.foundIn === "property" ? hasAssignedId : undefined,
    };
  });
}

/** Of version 8, which is for a program's own scheme. */
function uuidOf(parts: readonly unknown[]): string {
  const hex = createHash("sha256").update(JSON.stringify(parts)).digest("hex");
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, "$1-$2-8$3-8$4-$5");
}

/** The first message fails in the place of one that it made, so that it is stored as it came and a fixed step can redo it. */
export function emittedFailure(
  { step, target }: Emitted,
  { code, message, path, found, expected, remedy }: Fault,
): FaultError {
  return new FaultError(
    code === "INVALID" ? "MIGRATED_INVALID" : code,
    `${step.label}, makes a ${versionedName(target)} that fails: ${message}`,
    {
      path,
      found,
      expected,
      remedy: remedy ?? "Change the step if such data is right.",
    },
  );
}
