import type { Fault } from "../base/fault.ts";
import { checkShape, type Problem, SetupError } from "../base/problems.ts";
import type { Codec } from "./codecs/codec.ts";
import type { ProducerConvention } from "./conventions/convention.ts";
import { withBudget } from "./json/budget.ts";
import { cloneJson, type JsonValue } from "./json/value.ts";
import { type Mask, NO_MASK } from "./masking/mask.ts";
import { Masker } from "./masking/masker.ts";
import type { Message } from "./messages/message.ts";
import { type PipelineOptionsInput, pipelineOptionsShape } from "./pipeline/options.ts";
import { type Accepted, Pipeline, type Rejected, rejected } from "./pipeline/pipeline.ts";
import { findVersion, getVersion, type RegisteredType, type Registry, type TypeVersion } from "./registry/registry.ts";
import { irreversibleSteps } from "./registry/route.ts";

export interface ConverterOptions extends PipelineOptionsInput {
  /** The version to convert to; each type's newest by default. */
  toVersion?: string;
  /** Body formats of your own, asked before the built-in ones. */
  codecs?: readonly Codec[];
  /** Conventions of your own producers, asked before the built-in ones. */
  producers?: readonly ProducerConvention[];
}

/** Checking `type` narrows `object`. */
export type Conversion<Objects = Record<string, unknown>> = {
  [Name in keyof Objects & string]: {
    ok: true;
    type: Name;
    fromVersion: string;
    version: string;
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
  /** One result, or one for each item of a batch. Synchronous, and never throws for bad data. */
  convert(message: MessageInput): Result<Objects>[];
}

/** The worker's core with no broker. Throws a SetupError for wrong options. */
export function createConverter<Objects>(
  registry: Registry<Objects>,
  options: ConverterOptions = {},
): Converter<Objects> {
  const { toVersion, codecs, producers, ...given } = options;
  const problems: Problem[] = [];
  const pipelineOptions = checkShape(pipelineOptionsShape, given, { file: "options" }, problems);
  const fixed = pipelineOptions?.tag.type === undefined ? undefined : registry.find(pipelineOptions.tag.type);
  if (fixed && toVersion !== undefined)
    problems.push(...barriers(fixed.type, pipelineOptions?.tag.version ?? fixed.version, toVersion));
  if (!pipelineOptions || problems.length > 0) throw new SetupError(problems);

  const pipeline = new Pipeline(registry as Registry, pipelineOptions, { codecs, producers });
  const masker = new Masker(pipeline);
  const failure = ({ fault }: Rejected, mask: Mask): Result => ({ ok: false, error: mask.fault(fault) });
  const finish = (accepted: Accepted | Rejected, mask: Mask): Result => {
    if (!accepted.ok) return failure(accepted, mask);
    const { type } = accepted.identified;
    let target: TypeVersion;
    try {
      target = toVersion === undefined ? type.newest : getVersion(type, toVersion);
    } catch (thrown) {
      return failure(rejected(thrown, "UNKNOWN_VERSION", accepted.identified, accepted.source), mask);
    }
    const upcast = pipeline.upcast(accepted, target, false);
    if (!upcast.ok) return failure(upcast, mask);
    const { object } = upcast;
    const data = upcast.sharesData ? cloneJson(upcast.data) : upcast.data;
    return { ok: true, type: type.name, fromVersion: accepted.source.version, version: target.version, data, object };
  };
  return {
    convert({ body, properties = {}, headers = {} }) {
      const message = { body: typeof body === "string" ? Buffer.from(body) : body, properties, headers };
      const results = withBudget(pipeline.limits, () =>
        masker.paths.isEmpty
          ? pipeline.read(message).map((item) => finish(item, NO_MASK))
          : pipeline.examine(message).map((item, _at, all) => finish(item, masker.maskOfItem(item, all.length > 1))),
      );
      return results as Result<Objects>[];
    },
  };
}

function barriers(type: RegisteredType, fromVersion: string | undefined, toVersion: string): Problem[] {
  const from = fromVersion === undefined ? type.newest : findVersion(type, fromVersion);
  const to = findVersion(type, toVersion);
  return from && to ? irreversibleSteps(from, to) : [];
}
