import type { Fault, FaultCode } from "../../base/fault.ts";
import { formatPointer, parsePointer } from "../json/pointer.ts";
import { stringifyJson } from "../json/stringify.ts";
import { equalJson, isJsonObject, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import { base64Strings, base64Text, documentIn, readingsOf } from "./embedded.ts";
import { DEEPEST, Findings, parsed } from "./findings.ts";
import { endOfValue } from "./json-text.ts";
import { MASKED, Secrets } from "./secrets.ts";
import { SensitivePaths } from "./sensitive-paths.ts";
import type { Spot } from "./spot.ts";

export { MASKED };

/** What a fault has found where a field is absent. */
const NOTHING = "nothing";
/** A type's name or a version, with none of the long numbers, mail addresses and free text that data has. */
const TAG_LIKE = /^(?!.*(?:\d{3}|@\p{L}{2}))[\p{L}\p{N}_$.:/\\<>@+-]{1,255}$/u;
const FORMAT_PARAMETERS = /; ?(?:charset=[\w-]{1,12}|header=(?:present|absent))/gi;
/** Looking for more would hold up a worker, or a list of failures, for seconds. */
const MOST_CHARACTERS = 250_000;
const VAST = Object.assign(new Findings(), { isActive: true, isBlind: true, isSealed: true, isVast: true });
/** Their messages are the product's own, which quote data only where it can be found by its place. */
const OWN_WORDS = new Set<FaultCode>([
  "UNDECODABLE",
  "LIMIT_EXCEEDED",
  "INVALID",
  "UNKNOWN_TYPE",
  "UNKNOWN_VERSION",
  "WAITING",
  "CRASH_LOOP",
]);

/** Hides one message's sensitive values wherever they turn up. */
export class Mask {
  readonly paths: SensitivePaths;
  readonly findings: Findings;
  #known: Secrets | undefined;
  #suspected: Secrets | undefined;

  /** With no `findings`, it hides by place alone. */
  constructor(paths: SensitivePaths, findings = new Findings()) {
    this.paths = paths;
    this.findings = lengthOf(findings.values) + lengthOf(findings.texts) > MOST_CHARACTERS ? VAST : findings;
  }

  /** Hides what any of `masks` does. */
  static joining(paths: SensitivePaths, masks: readonly Mask[]): Mask {
    const [only] = masks;
    if (only?.paths === paths && masks.every((mask) => mask === only)) return only;
    return new Mask(
      paths.with([...new Set(masks.flatMap((mask) => mask.paths.own))]),
      [...new Set(masks)].reduce((all, { findings }) => all.add(findings), new Findings()),
    );
  }

  get isActive(): boolean {
    return this.findings.isActive;
  }

  get isBlind(): boolean {
    return this.findings.isBlind;
  }

  /** A masked copy of the value found under `keys`. */
  data(value: JsonValue, keys: readonly string[] = []): JsonValue {
    if (this.paths.isEmpty || value === null) return value;
    return this.isBlind ? MASKED : this.#data(value, this.paths.start.at(keys), 0);
  }

  /** Whether all that is under `keys` is hidden. */
  covers(keys: readonly string[]): boolean {
    return !this.paths.isEmpty && (this.isBlind || this.paths.start.at(keys).isMarked);
  }

  /** A message's id, or another text that came beside the body. */
  label<Text extends string | undefined>(text: Text): Text | string {
    if (text === undefined || this.paths.isEmpty) return text;
    return this.findings.isSealed ? MASKED : this.#string(text);
  }

  header(name: string, value: JsonValue): JsonValue {
    if (this.paths.isEmpty) return value;
    if (this.findings.isSealed) return MASKED;
    const spot = this.paths.start.member(name).member(name.replace(/^(?:x|ce|cloudEvents)[-_]/i, ""));
    // A binary header has the form of an unknown Any, and is none.
    const bytes = isJsonObject(value) && !spot.isMarked && Object.keys(value).length === 1 ? value.$bytes : undefined;
    return bytes === undefined ? this.#data(value, spot, 0) : { $bytes: this.#data(bytes, spot, 0) };
  }

  /** A key of an object. */
  key(name: string): string {
    return !this.isActive || this.paths.isDeclared(name) ? name : this.#string(name);
  }

  /** A type's name or version, as a message gave it. */
  tag<Text extends string | undefined>(text: Text): Text | string {
    if (text === undefined || !this.isActive || this.paths.isTypeName(text)) return text;
    if (TAG_LIKE.test(text.replace(FORMAT_PARAMETERS, ""))) return this.#knownSecrets().replace(text);
    return this.isBlind && this.#replace(text) !== text ? MASKED : this.label(text);
  }

  /** A JSON Pointer. Keys below a marked field are data, unless a schema names them. */
  path(pointer: string): string {
    if (this.paths.isEmpty) return pointer;
    let spot = this.paths.start;
    const keys = parsePointer(pointer).map((key) => {
      const isBelow = spot.isMarked || this.isBlind;
      spot = spot.member(key);
      if (!isBelow || this.paths.isDeclared(key)) return this.key(key);
      return /^(?:\d+|\*)$/.test(key) ? "*" : MASKED;
    });
    return formatPointer(keys);
  }

  /** The start of the JSON text of the value at `pointer`. */
  found(preview: string, pointer: string): string {
    if (this.paths.isEmpty || preview === NOTHING) return preview;
    // Words, such as the name of a format that is not read.
    if (pointer === "" && !/^(?:[[{"\d-]|true$|false$)/.test(preview)) return this.#replace(preview);
    const spot = this.paths.start.at(parsePointer(pointer));
    return this.isBlind || spot.isMarked ? MASKED : this.#replace(this.#quoted(preview, spot));
  }

  /** For errors and notes, which may quote paths and values in whole or in part. */
  text(text: string): string {
    if (this.paths.isEmpty) return text;
    const unquoted = this.isBlind ? text.replace(/"(?:.*["…]|.*)/s, MASKED) : text;
    const starts = /[[{]|(?<=^|\s)\/\S*[^\s:,;.]|(?<=, found )\S/g;
    let [shown, at, spot] = ["", 0, this.paths.anywhere];
    for (let start = starts.exec(unquoted); start; start = starts.exec(unquoted)) {
      shown += unquoted.slice(at, start.index);
      const isFound = unquoted.endsWith(", found ", start.index);
      if (!isFound && start[0].startsWith("/")) {
        shown += this.path(start[0]);
        spot = this.paths.anywhere.at(parsePointer(start[0]));
        at = starts.lastIndex;
        continue;
      }
      at = starts.lastIndex = endOfValue(unquoted, start.index);
      const value = unquoted.slice(start.index, at);
      const isHidden = isFound && value !== NOTHING && (this.isBlind || spot.isMarked);
      const masked = isHidden ? MASKED : this.#quoted(value, isFound ? spot : this.paths.anywhere);
      shown += masked;
      // Where a value that was cut short ends cannot be told.
      if (masked === MASKED && /^[[{"]/.test(value) && parsed(value) === undefined)
        at = starts.lastIndex = unquoted.length;
    }
    return this.#replace(shown + unquoted.slice(at));
  }

  fault(fault: Fault): Fault {
    if (this.paths.isEmpty) return fault;
    const masked = { ...fault, path: this.path(fault.path) };
    for (const name of ["type", "version"] as const) if (fault[name]) masked[name] = this.tag(fault[name]);
    if (this.#quotesOnlyTag(fault)) return masked;
    const withTags = (text: string): string =>
      (["type", "version"] as const).reduce(
        (shown, name) =>
          masked[name] === fault[name] ? shown : shown.replaceAll(`${fault[name]}`, () => `${masked[name]}`),
        text,
      );
    if (this.findings.isVast && !OWN_WORDS.has(fault.code))
      return { ...masked, message: MASKED, found: fault.found && MASKED, expected: undefined, remedy: undefined };
    let message = masked.path === fault.path ? fault.message : fault.message.replaceAll(fault.path, () => masked.path);
    if (fault.found !== undefined) {
      masked.found = this.found(fault.found, fault.path);
      // The last mention only: a short value such as 1 may be in the sentence for other reasons too.
      const at = masked.found === fault.found ? -1 : message.lastIndexOf(fault.found);
      if (at >= 0) message = message.slice(0, at) + masked.found + message.slice(at + fault.found.length);
    }
    for (const name of ["expected", "remedy"] as const)
      if (fault[name] && this.isActive) masked[name] = this.#knownSecrets().replace(withTags(fault[name]));
    return { ...masked, message: this.text(withTags(message)) };
  }

  /** Such a fault says what to add to the registry, and is of no use without the name. */
  #quotesOnlyTag({ code, found = "", path, message }: Fault): boolean {
    const tag = code === "UNKNOWN_TYPE" || code === "UNKNOWN_VERSION" ? parsed(found) : undefined;
    return (
      this.isBlind &&
      typeof tag === "string" &&
      path === "" &&
      this.tag(tag) === tag &&
      this.#knownSecrets().replace(message) === message
    );
  }

  /** A value within an error: JSON, its start, or something else in brackets. */
  #quoted(text: string, spot: Spot): string {
    const value = parsed(text);
    if (value !== undefined) {
      const masked = this.isBlind ? MASKED : this.#data(value, spot, 0);
      return masked === MASKED ? MASKED : equalJson(masked, value) ? text : stringifyJson(masked);
    }
    if (text === NOTHING) return text;
    const isCutData = /^[[{]/.test(text) && text.includes('"') && this.isActive;
    const isCutDocument = documentIn(text.replace(/^"|…$/g, ""), this.paths) !== undefined;
    return spot.isOnTheWay || isCutData || isCutDocument ? MASKED : text;
  }

  #data(value: JsonValue, spot: Spot, depth: number): JsonValue {
    if (value === null) return value;
    if (spot.isMarked || depth > DEEPEST) return MASKED;
    if (Array.isArray(value)) return value.map((item, index) => this.#data(item, spot.item(index), depth + 1));
    if (isJsonObject(value)) {
      const copy: JsonObject = {};
      let clashes = 1;
      for (const key in value) {
        const name = this.key(key);
        const own = Object.hasOwn(copy, name) ? `${name} (${++clashes})` : name;
        setOwn(copy, own, this.#data(value[key] as JsonValue, spot.member(key), depth + 1));
      }
      return copy;
    }
    if (typeof value === "boolean") return value;
    if (spot.isOnTheWay) return MASKED;
    const text = this.#string(String(value));
    return text === String(value) ? value : text;
  }

  #string(text: string): string {
    if (documentIn(text, this.paths) !== undefined) return MASKED;
    const decoded = this.isActive ? (base64Text(text) ?? base64Strings(text)) : undefined;
    return decoded !== undefined && this.#replace(decoded) !== decoded ? MASKED : this.#replace(text);
  }

  #replace(text: string): string {
    const { values, texts } = this.findings;
    if (texts.length === 0) return values.length === 0 ? text : this.#knownSecrets().replace(text);
    if (!this.#suspected) {
      this.#suspected = secretsOf(values, lengthOf(texts));
      for (const each of texts) this.#suspected.addText(each, (part) => this.paths.isDeclared(part));
    }
    return this.#suspected.replace(text);
  }

  #knownSecrets(): Secrets {
    this.#known ??= secretsOf(this.findings.values);
    return this.#known;
  }
}

/** `room` is for as many characters more. */
function secretsOf(values: readonly (string | number)[], room = 0): Secrets {
  const readings = [...new Set(values.flatMap((value) => readingsOf(String(value))))];
  const secrets = new Secrets(lengthOf(readings) + room);
  for (const reading of readings) secrets.addValue(reading);
  return secrets;
}

function lengthOf(values: readonly (string | number)[]): number {
  return values.reduce<number>((sum, value) => sum + String(value).length, 0);
}

export const NO_MASK = new Mask(new SensitivePaths([]));
