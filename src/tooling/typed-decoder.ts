import type { Fault } from "../base/fault.ts";
import { checkShape, type Problem, SetupError } from "../base/problems.ts";
import { withoutFileName } from "../core/codecs/hints.ts";
import { equalJson, type JsonValue } from "../core/json/value.ts";
import type { CoreExtensions } from "../core/loading/extensions.ts";
import { extensionsOfFolder } from "../core/loading/folder.ts";
import type { Message } from "../core/messages/message.ts";
import { typeNameOfFile } from "../core/pipeline/identify.ts";
import { type PipelineOptionsInput, pipelineOptionsShape } from "../core/pipeline/options.ts";
import { type Examined, Pipeline } from "../core/pipeline/pipeline.ts";
import { loadSchemasOnly } from "./schemas-only.ts";

type Reading = { type: string | undefined; data: JsonValue } | { fault: Fault };

/** Gives each payload as its type in the registry at `dir` reads it, valid or not. Throws a SetupError. */
export async function typedDecoder(
  dir: string,
  given: PipelineOptionsInput,
  extensions: CoreExtensions,
): Promise<(message: Message) => Reading[]> {
  const problems: Problem[] = [];
  const options = checkShape(pipelineOptionsShape, given, { file: "options" }, problems);
  if (!options) throw new SetupError(problems);
  const { registry } = loadSchemasOnly(dir, await extensionsOfFolder(dir, extensions));
  const pipeline = new Pipeline(registry, options);
  return (message) => {
    const isTag = registry.find(typeNameOfFile(message.properties.fileName ?? "", registry));
    return pipeline.examine(isTag ? message : withoutFileName(message)).map(readingOf);
  };
}

function readingOf(item: Examined): Reading {
  const { matches, readAt } = item.trace;
  const [data = null] = matches;
  if (!item.ok && (matches.length === 0 || item.fault.code !== "INVALID")) return { fault: item.fault };
  const type = item.ok ? item.source.type.name : item.fault.type;
  if (!readAt || matches.every((each) => equalJson(each, data))) return { type, data };
  const message = "The message names no version, and several read it differently";
  return { fault: { code: "AMBIGUOUS_VERSION", type, path: "", message, remedy: `Pass --type ${type}@VERSION.` } };
}
