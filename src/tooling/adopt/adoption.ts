import type { WorkerConfig } from "../../config/config.ts";
import { parseJson } from "../../core/json/parse.ts";
import { isJsonObject } from "../../core/json/value.ts";
import type { RegistryFiles } from "../../core/loading/files.ts";
import { decodeText } from "../../core/messages/charset.ts";
import { headerText, type Message } from "../../core/messages/message.ts";
import { BROKEN_RECORD_TYPE } from "../../core/messages/record.ts";
import { type DraftType, filesOf, registryOf } from "./draft-type.ts";
import { describeFault, elementOf, NUMBERED_FILE, survey } from "./survey.ts";
import { type Verdict, verify } from "./verify.ts";

const TYPE_KEY = /^(?:x-)?_?(?:(?:event|message|msg)[-_]?)?(?:type|kind|name)$|^(?:event|action|command)$/i;

export interface Adoption {
  types: DraftType[];
  files: RegistryFiles;
  /** Messages, with each item of a batch as one. */
  counts: Record<"validated" | "forwarded" | "failed", number>;
  /** Sampled messages whose items would go on one by one. */
  batches: number;
  notAdopted: NotAdopted[];
}

export interface NotAdopted {
  type: string | undefined;
  count: number;
  outcome: "forwarded" | "failed";
  reason: string;
}

/**
 * Types for as much of the sample as then passes through `config` unchanged. With `allowsFailures`, a type stays even
 * though some of its messages cannot be read. Does no I/O.
 */
export function adoptSample(messages: readonly Message[], config: WorkerConfig, allowsFailures: boolean): Adoption {
  const { types: found, leftOut, typesIn } = survey(messages, config);
  const troubles = (some: readonly Message[], types: readonly DraftType[]): Verdict[] =>
    verify(some, registryOf(filesOf(types), config.extensions), config).filter(isTrouble);

  // A body that cannot be read is forwarded only while it names no known type, so each type is tried alone.
  const unreadable = new Set(
    allowsFailures
      ? []
      : troubles(messages, found)
          .filter(isUnreadable)
          .map(({ sampled }) => sampled),
  );
  for (const { sampled } of troubles([...unreadable], [])) unreadable.delete(sampled);
  for (const type of unreadable.size > 0 ? found : []) {
    const verdict = troubles([...unreadable], [type]).find(isUnreadable);
    if (verdict) leftOut.set(type.name, `${objectionOf(verdict)} --allow-failures adopts the type all the same.`);
  }

  for (;;) {
    const types = found.filter(({ name }) => !leftOut.has(name));
    const files = filesOf(types);
    const verdicts = verify(messages, registryOf(files, config.extensions), config);
    const before = leftOut.size;
    for (const verdict of verdicts.filter((each) => isTrouble(each) && !isUnreadable(each))) {
      for (const name of typesIn.get(verdict.sampled) ?? [])
        if (!leftOut.has(name)) leftOut.set(name, objectionOf(verdict));
    }
    if (leftOut.size === before) return { types, files, ...summary(verdicts, leftOut) };
  }
}

function isTrouble({ outcome }: Verdict): boolean {
  return outcome === "failed" || outcome === "changed";
}

function isUnreadable(verdict: Verdict): boolean {
  return verdict.outcome === "failed" && verdict.fault.code === "UNDECODABLE";
}

function objectionOf(verdict: Verdict): string {
  return verdict.outcome === "failed"
    ? `With a schema for it, a message would fail: ${describeFault(verdict.fault)}`
    : "With a schema for it, a message would not go on byte for byte.";
}

function summary(
  verdicts: readonly Verdict[],
  leftOut: ReadonlyMap<string, string>,
): Omit<Adoption, "types" | "files"> {
  const counts = { validated: 0, forwarded: 0, failed: 0 };
  const groups = new Map<string, NotAdopted>();
  for (const verdict of verdicts) {
    if (verdict.outcome === "changed") throw new Error("A message would be changed with no schema for it");
    counts[verdict.outcome]++;
    if (verdict.outcome === "validated") continue;
    const { outcome, fault, item } = verdict;
    const objection = fault.type && (leftOut.get(fault.type) ?? leftOut.get(elementOf(fault.type)));
    const isUntagged = fault.code === "UNTAGGED" || objection === NUMBERED_FILE;
    const type = isUntagged ? undefined : fault.type;
    const advice =
      item.properties.contentType === BROKEN_RECORD_TYPE ? " If each line is a bare body, add --lines." : "";
    const reason = isUntagged ? `It names no type. ${tagAdvice(item)}` : objection || describeFault(fault) + advice;
    // Errors that differ only in a position are one, and the first stands for them all.
    const key = JSON.stringify([outcome, type, reason.replace(/\d+/g, "")]);
    const group = groups.get(key) ?? { type, count: 0, outcome, reason };
    groups.set(key, group);
    group.count++;
  }
  const batches = new Set(verdicts.flatMap(({ sampled, item }) => (item.body.equals(sampled.body) ? [] : sampled)));
  return { counts, batches: batches.size, notAdopted: [...groups.values()].sort((a, b) => b.count - a.count) };
}

/** A field called `type` may be ordinary data, so it is only suggested. */
function tagAdvice({ body, headers, properties: { exchange, routingKey } }: Message): string {
  const header = Object.keys(headers).find((name) => TYPE_KEY.test(name) && headerText(headers, name));
  const field = textFieldsOf(body).find((name) => TYPE_KEY.test(name));
  const flags = [
    header && `--type-header ${header}`,
    field && `--type-path /${field}`,
    exchange && routingKey && "--producer routing-key",
  ].filter(Boolean);
  const own =
    flags.length > 0 ? `Try ${flags.join(" or ")}` : "Say where the name is with --type-path or --type-header";
  return `${own}, or give all messages one type with --type.`;
}

function textFieldsOf(body: Buffer): string[] {
  try {
    const data = parseJson(decodeText(body));
    return isJsonObject(data) ? Object.keys(data).filter((key) => typeof data[key] === "string") : [];
  } catch {
    return [];
  }
}
