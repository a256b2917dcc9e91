import { FaultError } from "../../../base/fault.ts";
import type { Limits } from "../../../base/limits.ts";
import { previewJson } from "../../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import type { MessageHeaders } from "../../messages/message.ts";
import { fieldsOf, sameValueNodes } from "../../schemas/navigate.ts";
import { cannotHold, tagsOf, textAt } from "../convention.ts";
import { envelopeHeaders } from "../envelope-headers.ts";
import { faultAt, type Origins } from "../origins.ts";
import { declaring, type Layer, type LayerConvention } from "./layer.ts";
import { CLASS_KEY, type PhpMap, phpToJson, readPhp } from "./php-reader.ts";
import { PhpWriter } from "./php-writer.ts";

/** The public properties that Laravel's traits give a job. They say how it is run, and are none of its data. */
const QUEUEABLE = new Set([
  "connection",
  "queue",
  "delay",
  "afterCommit",
  "middleware",
  "chained",
  "chainConnection",
  "chainQueue",
  "chainCatchCallbacks",
]);

/** A queued job, which is a PHP object in `data.command`. One that was pushed by name has plain `data`. */
export const laravel: LayerConvention = {
  name: "laravel",
  read: ({ data }, { limits }) => layerOf(data, limits, []),
};

/** `declared` are the names among Laravel's that the job's schema claims as its own. */
function layerOf(data: JsonValue, limits: Limits, declared: readonly string[]): Layer | undefined {
  const displayName = textAt(data, "displayName");
  if (!displayName || !textAt(data, "job") || !isJsonObject(data) || data.data === undefined) return undefined;
  const { data: content, displayName: _name, job, ...others } = data;
  const commandName = textAt(content, "commandName");
  const command = commandName && textAt(content, "command");
  const headers = envelopeHeaders(others, headerOf);
  return {
    tags: tagsOf(displayName, commandName),
    path: command ? ["data", "command"] : ["data"],
    isDescribedBy: declaring(["displayName", "job", "data"], data),
    suitedTo(schemas) {
      const fields = fieldsOf(sameValueNodes(schemas));
      const own = [...QUEUEABLE].filter((name) => fields.has(name));
      return command && own.length > 0 ? layerOf(data, limits, own) : undefined;
    },
    open: () => ({ data: command ? propertiesOf(readCommand(command, limits), declared, headers) : content }),
    needsOrigins: !!command,
    close({ data: payload, origins, rename }) {
      const named = { ...data, displayName: rename(displayName) };
      if (!command) return { ...named, job: (job as string).replace(/^[^@]+/, rename), data: payload };
      if (!isJsonObject(payload)) cannotHold("Laravel", "an object", "Have the migration keep the job's properties.");
      const sent = readCommand(command, limits);
      const isFramework = (name: string): boolean => isQueueable(name, sent, declared);
      const taken = Object.keys(payload).find(
        (name) => QUEUEABLE.has(name) && !declared.includes(name) && (sent.members.get(name)?.scope ?? "") === "",
      );
      if (taken) throw faultAt([taken], "Laravel has a property of this name itself", "Give it another name.");
      const kept = Object.entries(phpToJson(sent) as JsonObject).filter(([name]) => isFramework(name));
      const entries = [...Object.entries(payload), ...kept];
      const withKept: Origins = (keys) =>
        keys[0] !== undefined && isFramework(keys[0]) ? { sources: [keys], field: keys } : origins(keys);
      const writer = new PhpWriter(sent, withKept, rename);
      const written = writer.map(rename(sent.className as string), entries, sent, [], isFramework);
      return { ...named, data: { ...(content as JsonObject), commandName: rename(commandName), command: written } };
    },
    messageId: textAt(data, "uuid"),
    // A job keeps its id when it is released for another attempt.
    idScope: previewJson(data.attempts ?? 0),
    headers,
    writesEmptyMapAsList: true,
  };
}

function readCommand(command: string, limits: Limits): PhpMap {
  if (command.startsWith("O:")) return readPhp(command, limits) as PhpMap;
  throw new FaultError("UNDECODABLE", "The Laravel job is encrypted, or is not an object in PHP serialization", {
    expected: "a serialized object in data.command",
    remedy: "Take ShouldBeEncrypted off the job, or have the type's schema describe the envelope's \"data\".",
  });
}

/** The job's own. Laravel's are added to `headers`. */
function propertiesOf(job: PhpMap, declared: readonly string[], headers: MessageHeaders): JsonObject {
  const entries = Object.entries(phpToJson(job) as JsonObject).filter(([name]) => name !== CLASS_KEY);
  Object.assign(
    headers,
    envelopeHeaders(Object.fromEntries(entries.filter(([name]) => isQueueable(name, job, declared))), headerOf),
  );
  return Object.fromEntries(entries.filter(([name]) => !isQueueable(name, job, declared)));
}

function isQueueable(name: string, { members }: PhpMap, declared: readonly string[]): boolean {
  const member = members.get(name);
  if (member?.scope !== "" || declared.includes(name)) return false;
  // InteractsWithQueue fills this one only while the job runs.
  return QUEUEABLE.has(name) || (name === "job" && "kind" in member.value && member.value.kind === "N");
}

function headerOf(field: string): string {
  return `laravel_${field}`;
}
