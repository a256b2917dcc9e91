import { FaultError } from "../../../base/fault.ts";
import { occurrences } from "../../../base/occurrences.ts";
import { currentBudget, keyBytes, OverBudget } from "../../json/budget.ts";
import { formatPointer, parsePointer, valueAt } from "../../json/pointer.ts";
import { previewJson } from "../../json/stringify.ts";
import { isJsonObject, type JsonObject } from "../../json/value.ts";
import type { Message, Tag } from "../../messages/message.ts";
import type { Registry, TypeVersion } from "../../registry/registry.ts";
import { itemMaker, tooManyItems, unreadableItem } from "../batch.ts";
import type { Codec, DecodeContext, Payload } from "../codec.ts";
import { isDeclaredCsv, likelyType } from "../hints.ts";
import type { TextLayout } from "../settings.ts";
import { textKey } from "../settings.ts";
import {
  LONGEST_LOOSE_NAME,
  layoutAt,
  listFields,
  pathFinder,
  putValue,
  readValue,
  uncovered,
  unwritable,
  writeValue,
  writingFields,
} from "./fields.ts";
import { ambiguous } from "./scalars.ts";
import { type Guide, guideFor, NO_GUIDE } from "./schema-guide.ts";

const DEFAULT_SEPARATOR = ": ";
/** As it is cut and once it is trimmed. */
const LINE_BYTES = 96;
const LINE_END = /\r\n?|\n/;
const LABELLED_LINE = /^\p{L}[^:,;|\t"{[]{0,100}:(?:\s|$)/u;
const titlesByRegistry = new WeakMap<Registry, Map<string, string[]>>();

/** Lines such as `Total is: 12`, under an optional title. */
export const labelledCodec: Codec = {
  name: "text",
  typeKeys: { text: textKey },
  mediaTypes: ["text/plain"],
  recognises(body, context) {
    const lines = linesOf(body.text().slice(0, 4096)).slice(0, 3);
    const [first = "", ...others] = lines;
    if (titlesOf(context.registry).has(titleKey(first))) return true;
    if (isDeclaredCsv(body.message, context)) return false;
    const type = likelyType(body.message, context);
    const hasLabel = (version: TypeVersion): boolean => {
      const layout = layoutAt<TextLayout>(type?.settings.text, version);
      const [pathOf, split] = [pathFinder(listFields(layout.labels), guideFor(version.schema)), splitter(layout)];
      return lines.slice(0, 2).some((line) => pathOf(split(line)?.[0] ?? ""));
    };
    if (type) return type.versions.some(hasLabel);
    return (
      others.length > 0 &&
      others.every((line) => LABELLED_LINE.test(line)) &&
      !/[,;|\t]/.test(first.split(":")[0] ?? "")
    );
  },

  decode(body, context) {
    const budget = currentBudget(context.limits);
    budget.take(Math.max(occurrences(body.text(), "\n"), occurrences(body.text(), "\r")) * LINE_BYTES);
    const records = recordsOf(body.text().trimStart().split(LINE_END), context);
    if (records.length === 1) return [payloadOf(records[0] as string[], body.message, context)];
    const makeItem = itemMaker(body.message, records.length, { contentType: "text/plain; charset=utf-8" });
    return records.map((lines, index) => {
      const item = makeItem(Buffer.from(`${lines.join("\n").trimEnd()}\n`), index);
      try {
        return payloadOf(lines, item, context);
      } catch (thrown) {
        return unreadableItem(item, thrown, context);
      }
    });
  },

  encode(data, version) {
    if (!isJsonObject(data)) throw unwritable([], data, "is no object, so it has no fields to label");
    return writingFields(data, () => writeLines(data, version));
  },
};

/** Under a title, another record starts at each line that repeats it or is another type's. Throws a FaultError. */
function recordsOf(lines: readonly string[], { registry, limits }: DecodeContext): (readonly string[])[] {
  const titles = titlesOf(registry);
  const first = lines[0]?.trim() ?? "";
  if (first.length > LONGEST_LOOSE_NAME) return [lines];
  const isTitle = registry ? titles.has(titleKey(first)) || registry.find(titleKey(first)) : !first.includes(":");
  if (!isTitle) return [lines];
  const records: string[][] = [];
  for (const line of lines) {
    const text = line.trim();
    // With a colon, another type's title may be a label of this one.
    const isOtherTitle = text.length <= LONGEST_LOOSE_NAME && !text.endsWith(":") && titles.has(titleKey(text));
    if ((text === first || isOtherTitle) && records.push([]) > limits.batchItems) throw tooManyItems(limits);
    records.at(-1)?.push(line);
  }
  return records;
}

function payloadOf(lines: readonly string[], message: Message, context: DecodeContext): Payload {
  const readAs = (version: TypeVersion): JsonObject =>
    readLines(
      lines,
      layoutAt<TextLayout>(version.type.settings.text, version),
      guideFor(version.schema),
      context,
      version,
    );
  let data: JsonObject | null = null;
  try {
    data = currentBudget().sketch(() => readLines(lines, {}, NO_GUIDE, context));
  } catch (thrown) {
    if (!context.registry || thrown instanceof OverBudget) throw thrown;
  }
  return { message, data, tag: tagOf(lines[0]?.trim() ?? "", context), readAs };
}

function writeLines(data: JsonObject, version: TypeVersion): Buffer {
  const layout = layoutAt<TextLayout>(version.type.settings.text, version);
  const { title, labels, separator = DEFAULT_SEPARATOR } = layout;
  const guide = guideFor(version.schema);
  const labelled = listFields(labels);
  const [pathOf, split] = [pathFinder(labelled, guide), splitter(layout)];
  const continues = layout.otherLines === "continue";
  const others = uncovered(data, labelled).map((keys) => {
    const [key = ""] = keys;
    // A pointer is never taken for more of the text above it.
    const isBare = keys.length === 1 && !key.startsWith("/") && !(continues && !pathOf(key));
    return { name: isBare ? key : formatPointer(keys), keys };
  });
  const isMoreText = (line: string): boolean =>
    continues && titleKey(line.trim()) !== title && !startsField(split(line.trim())?.[0], pathOf);
  const lines = [...labelled, ...others].flatMap(({ name, keys }) => {
    const value = valueAt(data, keys);
    if (value === undefined) return [];
    const text = writeValue(value, guide, keys);
    const line = name + separator + text;
    const [first = "", ...more] = line.split("\n");
    const keepsBreaks =
      more.length === 0 || (isText(guide.at(keys)) && first === first.trimEnd() && more.every(isMoreText));
    if (line.includes("\r") || !keepsBreaks || text !== text.trim())
      throw unwritable(keys, value, "does not keep its form on one line");
    const label = split(first.trim())?.[0];
    if (label === undefined || formatPointer(pathOf(label) ?? ownPath(label)) !== formatPointer(keys)) {
      throw unwritable(keys, value, "has a name that is no label of its own", "Add it to text.labels in type.json.");
    }
    return [line];
  });
  return Buffer.from([...(title === undefined ? [] : [title]), ...lines].map((line) => `${line}\n`).join(""));
}

function linesOf(text: string): string[] {
  return text
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter(Boolean);
}

/** Cuts a line after the longest label of the layout, or else at the first separator. */
function splitter({
  labels = {},
  separator = DEFAULT_SEPARATOR,
}: TextLayout): (line: string) => [string, string] | undefined {
  const mark = separator.trim() || separator;
  const known = Object.keys(labels).sort((a, b) => b.length - a.length);
  return (line) => {
    for (const label of known) {
      if (!line.startsWith(label)) continue;
      const rest = line.slice(label.length);
      // A label may be written with its separator.
      if (label.endsWith(mark) || rest === "") return [label, rest.trim()];
      const spaced = rest.startsWith(mark) ? rest : rest.trimStart();
      if (spaced.startsWith(mark)) return [label, spaced.slice(mark.length).trim()];
    }
    const at = line.indexOf(mark);
    return at > 0 ? [line.slice(0, at).trim(), line.slice(at + mark.length).trim()] : undefined;
  };
}

function ownPath(label: string): string[] {
  if (!label.startsWith("/")) return [label];
  currentBudget().take(keyBytes(label.length));
  return parsePointer(label).slice(0, 32);
}

function startsField(label: string | undefined, pathOf: ReturnType<typeof pathFinder>): boolean {
  return label !== undefined && (label.startsWith("/") || pathOf(label) !== undefined);
}

/** Whether a value here could go on over several lines. */
function isText(field: Guide): boolean {
  return !field.isTyped || field.allows("string");
}

/** `lines` are as written, and start with one that is not blank. */
function readLines(
  lines: readonly string[],
  layout: TextLayout,
  guide: Guide,
  context: DecodeContext,
  version?: TypeVersion,
): JsonObject {
  const [pathOf, split] = [pathFinder(listFields(layout.labels), guide), splitter(layout)];
  currentBudget().takeObjects(1);
  const data: JsonObject = {};
  const fields: { keys: readonly string[]; text: string }[] = [];
  let gap = "\n";
  for (const [index, written] of lines.entries()) {
    const line = written.trim();
    if (line === "") {
      gap += "\n";
      continue;
    }
    const before = gap;
    gap = "\n";
    const [label, text = ""] = split(line) ?? [];
    if (index === 0) {
      const isTitle =
        layout.title === undefined
          ? label === undefined || (text === "" && !pathOf(label) && lines.length > 1)
          : line.length <= LONGEST_LOOSE_NAME && titleKey(line) === titleKey(layout.title);
      const namesType =
        version !== undefined &&
        line.length <= LONGEST_LOOSE_NAME &&
        context.registry?.find(line.replace(/:$/, ""))?.type === version.type;
      if (isTitle || namesType) continue;
    }
    const above = fields.at(-1);
    const mayContinue = version && above && !startsField(label, pathOf) && isText(guide.at(above.keys));
    if (mayContinue && layout.otherLines === "continue") {
      above.text += before + written;
      continue;
    }
    const setting = `text.otherLines in ${version?.type.folder}/type.json`;
    if (label === undefined) {
      const remedy = mayContinue
        ? `If it continues the text above, set ${setting} to "continue".`
        : "A value has to be on one line.";
      throw new FaultError("UNDECODABLE", `The line ${previewJson(line)} has no label`, {
        found: previewJson(line),
        expected: `label${layout.separator ?? DEFAULT_SEPARATOR}value`,
        remedy: index === 0 ? "Set text.title in type.json if this is the title." : remedy,
      });
    }
    const keys = pathOf(label) ?? ownPath(label);
    if (mayContinue && layout.otherLines === undefined && !guide.at(keys).isDeclared) {
      const [field, whole] = [guide.at(above.keys), above.text + before + line];
      const remedy = `Set ${setting} to "field" for the first, where the next line is a field of its own, or to "continue" for the second.`;
      if (field.isTyped && field.accepts(whole)) throw ambiguous(above.keys, above.text, whole, remedy);
    }
    fields.push({ keys, text });
  }
  for (const { keys, text } of fields) putValue(data, keys, readValue(text.trim(), guide, keys, context));
  return data;
}

function titleKey(line: string): string {
  return line.replace(/:$/, "").trim().normalize();
}

/** The names of the types that have each title. One that only a single version has carries that version. */
function titlesOf(registry: Registry | undefined): ReadonlyMap<string, string[]> {
  let titles = registry && titlesByRegistry.get(registry);
  if (titles) return titles;
  titles = new Map();
  for (const { name, settings, versions } of registry?.types ?? []) {
    const written = settings.text ? versions.map((version) => layoutAt<TextLayout>(settings.text, version).title) : [];
    for (const title of new Set(written)) {
      if (title === undefined) continue;
      const isOwn = written.indexOf(title) === written.lastIndexOf(title) && versions.length > 1;
      const named = isOwn ? `${name}@${versions[written.indexOf(title)]?.version}` : name;
      titles.set(titleKey(title), [...(titles.get(titleKey(title)) ?? []), named]);
    }
  }
  if (registry) titlesByRegistry.set(registry, titles);
  return titles;
}

function tagOf(first: string, { registry }: DecodeContext): Tag | undefined {
  if (first.length > LONGEST_LOOSE_NAME) return undefined;
  const names = titlesOf(registry).get(titleKey(first));
  // A title that several types share leaves the message to its other tags.
  if (names) return names.length === 1 ? { name: names[0] as string } : undefined;
  return titleKey(first).includes(":") || first.length > 255 ? undefined : { name: titleKey(first) };
}
