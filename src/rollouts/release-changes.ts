import { posix } from "node:path";
import { differences } from "../core/inspection/differences.ts";
import { isJsonObject, type JsonValue } from "../core/json/value.ts";
import { isYaml, parseDocument } from "../core/loading/document.ts";
import { NO_MASK } from "../core/masking/mask.ts";
import { nativeChanges } from "./native-changes.ts";
import type { Release } from "./release.ts";
import type { ReleaseChange } from "./shapes.ts";

/** A version's schema in any language, or its migration. */
const VERSION_FILE = /^v(\d.*?)\.(?:(migration)\.\w+|schema\.\w+|[a-z]\w*)$/;

/** A thing in a release that can change by itself. */
interface Piece extends Pick<ReleaseChange, "part" | "subject"> {
  /** The subjects that it comes and goes with, which then speak for it. */
  within: string[];
  text: string;
  file?: string;
}

/** What `after` adds, changes and removes, by subject. It compares files and hashes, so it needs neither release's code. */
export function releaseChanges(before: Release, after: Release): ReleaseChange[] {
  const [old, next] = [piecesOf(before), piecesOf(after)];
  const changes: ReleaseChange[] = [];
  for (const [key, { part, subject, within }] of new Map([...old, ...next])) {
    const [was, is] = [old.get(key), next.get(key)];
    if (was?.text === is?.text || within.some((outer) => old.has(outer) !== next.has(outer))) continue;
    if (was && is) {
      const [from, to] = [dataOf(was), dataOf(is)];
      const found = from === undefined || to === undefined ? [] : differences(from, to, NO_MASK);
      changes.push({ change: "changed", part, subject, differences: found });
    } else {
      changes.push({ change: is ? "added" : "removed", part, subject, differences: [] });
    }
  }
  for (const [subject, found] of nativeChanges(before.files, after.files)) {
    const listed = changes.find((each) => each.part === "schema" && each.subject === subject);
    if (listed) listed.differences = found;
    else changes.push({ change: "changed", part: "schema", subject, differences: found });
  }
  return changes.sort((a, b) => a.subject.localeCompare(b.subject, "en", { numeric: true }));
}

/** Undefined for what is neither JSON nor YAML. */
function dataOf({ file, text }: Pick<Piece, "file" | "text">): JsonValue | undefined {
  return file && (isYaml(file) || /\.json$/i.test(file)) ? parseDocument(file, text, []) : undefined;
}

function piecesOf({ files, needs, extensions }: Release): Map<string, Piece> {
  const pieces = new Map<string, Piece>();
  const add = (piece: Piece): string => {
    const key = `${piece.part} ${piece.subject}`;
    pieces.set(key, piece);
    return key;
  };
  const typeIn = (folder: string): [name: string, key: string] => {
    const file = `${folder}/type.json`;
    const settings = dataOf({ file, text: files[file] ?? "{}" });
    const subject =
      isJsonObject(settings) && typeof settings.name === "string" ? settings.name : posix.basename(folder);
    return [subject, add({ part: "type", subject, within: [], text: "" })];
  };

  for (const [file, text] of Object.entries(files)) {
    const { dir, base } = posix.parse(file);
    const [, version, migration] = VERSION_FILE.exec(base) ?? [];
    const isTwin = isYaml(file) && file.replace(/\w+$/, "json") in files;
    if (!dir || isTwin || (!version && base !== "type.json")) {
      add({ part: "file", subject: file, within: [], text, file });
      continue;
    }
    const [name, type] = typeIn(dir);
    if (version) {
      const subject = `${name}@${version}`;
      const own = add({ part: "version", subject, within: [type], text: "" });
      add({ part: migration ? "migration" : "schema", subject, within: migration ? [type] : [own], text, file });
    } else {
      add({ part: "settings", subject: name, within: [type], text, file });
    }
  }
  for (const { folder, hash = "" } of needs) {
    const [subject, type] = typeIn(folder);
    add({ part: "code", subject, within: [type], text: hash });
  }
  if (extensions) add({ part: "code", subject: "extensions", within: [], text: extensions.hash });
  return pieces;
}
