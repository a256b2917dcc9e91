import { AsyncLocalStorage } from "node:async_hooks";
import { parseJson } from "../core/json/parse.ts";
import { MIGRATED_HEADER, VERSION_HEADER } from "../core/messages/message.ts";
import type { TagOptions } from "../core/pipeline/tag-options.ts";
import { findVersion, type TypeVersion } from "../core/registry/registry.ts";
import { splitVersionedName } from "../core/registry/version.ts";
import { metadataOf } from "../io/transports/bullmq/jobs.ts";
import type { OutgoingMessage } from "../planning/recipient.ts";
import type { WrappedJob } from "./wrapper.ts";

/** BullMQ 5 and 6 call `asJSON` for every job that they add, alone, in bulk or in a flow. */
interface BullJob extends WrappedJob {
  opts: { upcaster?: string };
  asJSON(): { data: string };
}

/** A job that a processor is working on, in a queue where one that states no version is taken for an older one. */
interface Running {
  job: BullJob;
  target: TypeVersion;
  /** Those of its type that state no version. */
  names: readonly string[];
  assumed: readonly TypeVersion[];
  tag: TagOptions;
  isEnveloped: boolean;
}

const running = new AsyncLocalStorage<Running>();
const watched = new WeakSet<object>();

/** Runs a processor so that the jobs which it adds from its migrated data are not migrated again. */
export function withAddedJobsVersioned<Result>(
  wrapped: WrappedJob,
  { message: { headers }, recipient, isEnveloped = false }: OutgoingMessage,
  tag: TagOptions,
  process: () => Result,
): Result {
  const assumed = recipient ? assumedVersions(recipient.target, tag) : [];
  // These headers are written where nothing else states the version.
  const isInHeader = VERSION_HEADER in headers || MIGRATED_HEADER in headers;
  const isInData = !isInHeader && (isEnveloped || tag.versionPath !== undefined);
  if (!recipient || assumed.length === 0 || isInData) return process();
  const { target } = recipient;
  const own = splitVersionedName(wrapped.name);
  const names = [
    target.type.name,
    ...(target.type.settings.aliases ?? []),
    ...(isInHeader || own.version ? [own.name] : []),
  ];
  const job = wrapped as BullJob;
  watch(Object.getPrototypeOf(job));
  return running.run({ job, target, names, assumed, tag, isEnveloped }, process);
}

function fixedVersion({ version, type = "" }: TagOptions): string | undefined {
  return version ?? splitVersionedName(type).version;
}

/** What a job with no version may be taken for, where that is older than `target`. */
function assumedVersions({ type, index }: TypeVersion, tag: TagOptions): TypeVersion[] {
  const setting = fixedVersion(tag) ?? type.settings.assumeVersion;
  if (setting === undefined) return [];
  const versions = setting === "oldest" ? type.versions : [findVersion(type, setting) ?? []].flat();
  return versions.filter((each) => each.index < index);
}

function watch(prototype: BullJob): void {
  const { asJSON } = prototype;
  if (watched.has(prototype) || !asJSON) return;
  watched.add(prototype);
  prototype.asJSON = function (this: BullJob) {
    const json = asJSON.call(this);
    const current = running.getStore();
    const version = current && current.job !== this ? versionOf(this, json.data, current) : undefined;
    if (!current || version === undefined) return json;
    const header = fixedVersion(current.tag) === undefined ? VERSION_HEADER : MIGRATED_HEADER;
    const message = {
      body: Buffer.alloc(0),
      properties: {},
      headers: { [VERSION_HEADER]: version, [header]: version },
    };
    this.opts = { ...this.opts, upcaster: metadataOf(message, this.name) };
    return asJSON.call(this);
  };
}

/** The version to record with a job that is being added. Throws where it could be either. */
function versionOf(
  added: BullJob,
  text: string,
  { job, target, names, assumed, tag, isEnveloped }: Running,
): string | undefined {
  // Options that were copied from the running job describe its data as it was sent.
  if (added.opts.upcaster !== undefined && added.opts.upcaster !== job.opts.upcaster) return undefined;
  const { type } = target;
  const { name, version } = splitVersionedName(added.name);
  const isOwnQueue = added.queueQualifiedName === job.queueQualifiedName;
  if (!(isOwnQueue && tag.type !== undefined) && !names.includes(name)) return undefined;
  // A fixed tag outranks the name, so the name's version is recorded too.
  if (version !== undefined) return isOwnQueue ? findVersion(type, version)?.version : undefined;
  if (added.data === job.data) return target.version;
  if (!isOwnQueue) return undefined;
  const data = parseJson(text);
  if (!isEnveloped && !target.schema.fits(data)) return undefined;
  const rival = assumed.find(({ schema }) => isEnveloped || schema.fits(data));
  if (!rival) return target.version;
  throw new Error(
    `Upcaster cannot tell whether the new job "${name}" holds version ${target.version} of ${type.name}, as job.data does, or version ${rival.version}, which would be assumed and migrated. Name it "${name}@${target.version}" or "${name}@${rival.version}", or add job.data itself.`,
  );
}
