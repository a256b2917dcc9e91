import type { Fault } from "../base/fault.ts";
import { checkShape, type Problem, SetupError } from "../base/problems.ts";
import type { Codec } from "./codecs/codec.ts";
import { ownMarks } from "./codecs/own-marks.ts";
import type { ProducerConvention } from "./conventions/convention.ts";
import { withBudget } from "./json/budget.ts";
import { cloneJson, type JsonValue } from "./json/value.ts";
import { type Mask, NO_MASK } from "./masking/mask.ts";
import { Masker } from "./masking/masker.ts";
import type { Message } from "./messages/message.ts";
import { type Emitted, emittedFailure, emittedMessages } from "./pipeline/diversion.ts";
import { type PipelineOptionsInput, pipelineOptionsShape } from "./pipeline/options.ts";
import { type Accepted, Pipeline, type Rejected, rejected } from "./pipeline/pipeline.ts";
import { findVersion, getVersion, type RegisteredType, type Registry } from "./registry/registry.ts";
import { irreversibleSteps } from "./registry/route.ts";

export interface ConverterOptions extends PipelineOptionsInput {
  /** The version to convert to; each type's newest by default. */
  toVersion?: string;
  /** Body formats of your own, asked before the built-in ones. */
  codecs?: readonly Codec[];
  /** Conventions of your own producers, asked before the built-in ones. */
  producers?: readonly ProducerConvention[];
  /** Told of each message that a `discard` step drops, which has no result. */
  onDiscard?(message: { type: string; fromVersion: string }): void;
}

/** Checking `type` narrows `object`. */
export type Conversion<Objects = Record<string, unknown>> = {
  [Name in keyof Objects & string]: {
    ok: true;
    type: Name;
    fromVersion: string;
    version: string;
    /** Set for a message that a step made of one with an id. */
    messageId?: string;
    /** What would be published. */
    data: JsonValue;
    /** The model's instance. It is `data` for a type with no model, and at any version but the newest. */
    object: Objects[Name];
  };
}[keyof Objects & string];

export type Result<Objects = Record<string, unknown>> = Conversion<Objects> | { ok: false; error: Fault };

export interface MessageInput {
  body: Buffer | string;
  properties?: Message["properties"];
  headers?: Message["headers"];
}

export interface Converter<Objects = Record<string, unknown>> {
  /** One result for each item of a batch, and each message that a step makes. Synchronous, and never throws for bad data. */
  convert(message: MessageInput): Result<Objects>[];
}

/** The worker's core with no broker. Throws a SetupError for wrong options. */
export function createConverter<Objects>(
  registry: Registry<Objects>,
  options: ConverterOptions = {},
): Converter<Objects> {
  const { toVersion, codecs, producers, onDiscard, ...given } = options;
  const problems: Problem[] = [];
  const pipelineOptions = checkShape(pipelineOptionsShape, given, { file: "options" }, problems);
  const fixed = pipelineOptions?.tag.type === undefined ? undefined : registry.find(pipelineOptions.tag.type);
  if (fixed && toVersion !== undefined)
    problems.push(...barriers(fixed.type, pipelineOptions?.tag.version ?? fixed.version, toVersion));
  if (!pipelineOptions || problems.length > 0) throw new SetupError(problems);

  const pipeline = new Pipeline(registry as Registry, pipelineOptions, { codecs, producers });
  const masker = new Masker([pipeline]);
  const convertItem = (accepted: Accepted, mask: Mask, version: string | undefined): Result[] => {
    const { identified, source } = accepted;
    const { type } = identified;
    const target = version === undefined ? type.newest : getVersion(type, version);
    const diversion = accepted.matches.some((match) => match.source.index < target.index)
      ? pipeline.diversionOf(accepted)
      : undefined;
    const emitted = diversion?.emitted.filter(({ owner }) => owner.index <= target.index) ?? [];
    const made = emitted.length === 0 ? [] : convertEmitted(accepted, emitted, version);
    if (diversion?.endsBefore && diversion.endsBefore.index <= target.index) {
      if (diversion.isDiscarded) onDiscard?.({ type: type.name, fromVersion: source.version });
      return made;
    }
    const upcast = pipeline.upcast(accepted, target, false);
    if (!upcast.ok) return [failure(upcast, mask)];
    const data = upcast.sharesData ? cloneJson(upcast.data) : upcast.data;
    return [
      { ok: true, type: type.name, fromVersion: source.version, version: target.version, data, object: upcast.object },
      ...made,
    ];
  };
  const convertEmitted = ({ identified }: Accepted, emitted: readonly Emitted[], version?: string): Result[] =>
    emittedMessages(identified, emitted, identified.messageId ?? "").flatMap((message, at) => {
      const made = emitted[at] as Emitted;
      return convertMessage(message, made.target.type === identified.type ? version : undefined).map((result) => {
        if (!result.ok) throw emittedFailure(made, result.error);
        const messageId = identified.messageId && (result.messageId ?? message.properties.messageId);
        return { ...result, messageId };
      });
    });
  const finish = (item: Accepted | Rejected, mask: Mask, version: string | undefined): Result[] => {
    if (!item.ok) return [failure(item, mask)];
    try {
      return convertItem(item, mask, version);
    } catch (thrown) {
      return [failure(rejected(thrown, "MIGRATION_FAILED", item.identified, item.source), mask)];
    }
  };
  const convertMessage = (message: Message, version: string | undefined): Result[] => {
    const { seen } = ownMarks;
    const items = masker.paths.isEmpty ? pipeline.read(message) : undefined;
    if (!items || ownMarks.seen !== seen)
      return pipeline
        .examine(message)
        .flatMap((item, _at, all) => finish(item, masker.maskOfItem(item, all.length > 1), version));
    if (items.length === 1) return finish(items[0] as Accepted | Rejected, NO_MASK, version);
    return items.flatMap((item) => finish(item, NO_MASK, version));
  };
  return {
    convert({ body, properties = {}, headers = {} }) {
      const message = { body: typeof body === "string" ? Buffer.from(body) : body, properties, headers };
      return withBudget(pipeline.limits, () => convertMessage(message, toVersion)) as Result<Objects>[];
    },
  };
}

function failure({ fault }: Rejected, mask: Mask): Result {
  return { ok: false, error: mask.fault(fault) };
}

function barriers(type: RegisteredType, fromVersion: string | undefined, toVersion: string): Problem[] {
  const from = fromVersion === undefined ? type.newest : findVersion(type, fromVersion);
  const to = findVersion(type, toVersion);
  return from && to ? irreversibleSteps(from, to) : [];
}
