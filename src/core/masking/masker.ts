import { isUtf8 } from "node:buffer";
import type { Fault } from "../../base/fault.ts";
import type { Body } from "../codecs/codec.ts";
import { isMarkedContainer } from "../codecs/own-marks.ts";
import { equalJson, isJsonObject, type JsonValue } from "../json/value.ts";
import { headerText, type Message } from "../messages/message.ts";
import { BROKEN_RECORD_TYPE } from "../messages/record.ts";
import type { Content, DecodeTrace } from "../pipeline/decode-trace.ts";
import { EMITTED_SENSITIVE_TYPE, isEmitted } from "../pipeline/diversion.ts";
import { type Examined, type Pipeline, sentMessage } from "../pipeline/pipeline.ts";
import { mayHoldBase64, withoutCharacterReferences } from "./embedded.ts";
import { Findings } from "./findings.ts";
import { hasEveryMember } from "./json-text.ts";
import type { Keys } from "./marked-fields.ts";
import { Mask, NO_MASK } from "./mask.ts";
import { SensitivePaths } from "./sensitive-paths.ts";

/** A larger body that no codec has seen is not searched either. */
const MOST_UNSEEN_BYTES = 1024 * 1024;
// biome-ignore lint/suspicious/noControlCharactersInRegex: they tell binary from text
const BINARY = /[\x00-\x08]/;
const EVERYTHING = [["*"]];
const JAVA_START = 0xac;

/** A body as characters. Those of bytes that are no text show only the strings in them. */
interface Characters {
  text: string;
  isText: boolean;
}

/** Finds what is sensitive in messages. It costs nothing when no field is marked. */
export class Masker {
  readonly paths: SensitivePaths;
  /** Knows of no message, and so hides by place alone. */
  readonly byPath: Mask;
  readonly #pipelines: readonly Pipeline[];

  /** Further pipelines are other releases, whose marks count too. */
  constructor(pipelines: readonly Pipeline[], paths = new SensitivePaths(pipelines.map(({ registry }) => registry))) {
    this.#pipelines = pipelines;
    this.paths = paths;
    this.byPath = this.paths.isEmpty ? NO_MASK : new Mask(this.paths);
  }

  /** For the faults that an item has or comes to have. Call it before a migration changes the data. */
  maskOfItem(item: Examined, isInBatch = false): Mask {
    return this.#with(ownMarksOf(item), typeOf(item)).#maskOfItem(item, isInBatch);
  }

  #maskOfItem(item: Examined, isInBatch: boolean): Mask {
    if (this.paths.isEmpty) return NO_MASK;
    const findings = item.ok && !isEmitted(sentMessage(item)) ? this.#inData(item) : undefined;
    const found = findings && !this.#mayHaveStrayed(item, findings) ? findings : this.#inItem(item);
    const mask = this.#maskWith(withRecordKey(found, sentMessage(item)));
    return isInBatch ? this.withinBatch(mask, typeOf(item)) : mask;
  }

  /** Whether the mask hides more of the data than the marks alone would. */
  hidesByValue(mask: Mask, data: JsonValue): boolean {
    return (
      mask.isActive && !equalJson(mask.data(data), this.extended(this.#with(mask.paths.own).byPath, data).data(data))
    );
  }

  /** Adds the values of a message's later form. */
  extended(mask: Mask, data: JsonValue): Mask {
    const masker = this.#with(mask.paths.own);
    if (masker.paths.isEmpty) return mask;
    return masker.#maskWith(new Findings().collect(data, masker.paths).add(mask.findings));
  }

  /** An item has the id and headers of its batch, which may repeat the values of the other items. */
  withinBatch(mask: Mask, type: string | undefined): Mask {
    const paths = this.paths.with(mask.paths.own);
    if (paths.isEmpty || (!mask.isActive && paths.mayBeIn(type) === false)) return mask;
    const findings = new Findings().add(mask.findings);
    findings.isActive = findings.isSealed = true;
    return new Mask(paths, findings);
  }

  /** For showing a whole message. `items` spare the first pipeline its reading. */
  maskOf(message: Message, items?: readonly Examined[]): Mask {
    const marked = items?.find((item) => ownMarksOf(item).length > 0);
    return (marked ? this.#with(ownMarksOf(marked), typeOf(marked)) : this).#maskOf(message, items);
  }

  #maskOf(message: Message, items: readonly Examined[] | undefined): Mask {
    if (this.paths.isEmpty) return NO_MASK;
    const findings = new Findings();
    for (const [index, pipeline] of this.#pipelines.entries())
      for (const item of (index === 0 && items) || pipeline.examine(message)) findings.add(this.#inItem(item));
    return this.#maskWith(withRecordKey(findings, message));
  }

  /** For a message that must not be decoded. */
  maskOfUnread(message: Message, type: string | undefined): Mask {
    const masker = this.#with(isMarkedContainer(message.body) ? EVERYTHING : []);
    if (masker.paths.isEmpty) return NO_MASK;
    const characters = charactersOf(message, undefined);
    const findings = masker.#unreadable(new Findings(), characters, masker.#mayHold(message, type));
    return masker.#maskWith(withRecordKey(findings, message));
  }

  #with(ownMarks: readonly Keys[], type?: string): Masker {
    return ownMarks.length === 0 ? this : new Masker(this.#pipelines, this.paths.with(ownMarks, type));
  }

  #maskWith(findings: Findings): Mask {
    return findings.isActive || findings.values.length > 0 ? new Mask(this.paths, findings) : this.byPath;
  }

  /** A line that is no record may have any body within it. */
  #mayHold({ properties }: Message, type: string | undefined): boolean | undefined {
    return properties.contentType === BROKEN_RECORD_TYPE || this.paths.mayBeIn(type);
  }

  #inData(item: Examined): Findings {
    const { sent, opened, matches } = item.trace;
    const findings = new Findings();
    for (const name of this.paths.headers) {
      const value = headerText(
        item.ok ? { ...sentMessage(item).headers, ...item.identified.headers } : item.message.headers,
        name,
      );
      if (value === undefined) continue;
      findings.values.push(value);
      findings.isActive = true;
    }
    if (sent) findings.collect(sent.data, this.paths);
    if (opened && opened.data !== sent?.data) findings.collect(opened.data, this.paths);
    for (const data of matches) if (data !== sent?.data && data !== opened?.data) findings.collect(data, this.paths);
    return findings;
  }

  #inItem(item: Examined): Findings {
    const { paths } = this;
    const { trace } = item;
    const { body, sent, opened, enclosed } = trace;
    const findings = this.#inData(item);
    const isHolder = this.#mayHold(sentMessage(item), typeOf(item));
    const outer = charactersOf(sentMessage(item), body);
    if (isEmitted(sentMessage(item))) {
      // It has the headers of the message that it was made of, whose marked values are not known here.
      const isSensitive = sentMessage(item).properties.contentType === EMITTED_SENSITIVE_TYPE;
      if (isHolder !== false || isSensitive) findings.isActive = findings.isSealed = true;
      if (isSensitive) return this.#unreadable(findings, outer, true);
    }
    // Of no known type, what passes for a header or a label may be data.
    const isSuspect = (isHolder ?? outer.isText) || findings.isActive;
    if (!sent || !opened || (!item.ok && !this.#hasSurePlaces(trace, isSuspect, outer)))
      return this.#unreadable(findings, outer, isHolder);
    // A version that no release has may keep a marked value under any name.
    const isNewVersion =
      !item.ok && item.fault.code === "UNKNOWN_VERSION" && isHolder && !this.#knowsVersion(item.fault);
    if (isNewVersion || this.#mayHaveStrayed(item, findings)) {
      if (enclosed?.body) findings.texts.push(charactersOf(enclosed.body.message, enclosed.body).text);
      return this.#unreadable(findings, outer, true);
    }
    if (findings.hasReference && new Findings().collect(opened.data, paths).hasReference)
      return this.#unreadable(findings, outer, true);

    // The data may lack some of what the bytes have: a title, a dropped field, the first of two equal keys.
    const layers: [Content, Characters][] = [[sent, outer]];
    if (enclosed?.body) layers.push([enclosed.content, charactersOf(enclosed.body.message, enclosed.body)]);
    for (const [{ data, readAs }, characters] of layers) {
      if (readAs || !characters.isText || !/^\s*[[{]/.test(characters.text))
        findings.isActive ||= isHolder === true || this.#isNamedIn(characters);
      else if (!hasEveryMember(data, characters.text) && this.#isNamedIn(characters))
        return this.#unreadable(findings, outer, true);
    }
    return findings;
  }

  /** Whether each value of an item that failed is known by its field's name. */
  #hasSurePlaces({ sent, opened, matches }: DecodeTrace, isSuspect: boolean, outer: Characters): boolean {
    if (!opened?.readAs) return hasFields(opened?.data);
    // A row with no header that fails may have any cell out of place.
    if (Array.isArray(opened.data)) return false;
    if (matches.length > 0) return hasFields(matches.at(-1));
    // Until a text is read as a type, where its values start and end is a guess.
    return hasFields(opened.data) && opened === sent && !isSuspect && !this.#isNamedIn(outer);
  }

  #knowsVersion({ type, version }: Fault): boolean {
    return version !== undefined && this.paths.isTypeName(`${type}@${version}`);
  }

  /** Whether a heading or label that no schema has may be a marked value, or stand before one. */
  #mayHaveStrayed(item: Examined, { values }: Findings): boolean {
    const { paths } = this;
    const { body, opened, enclosed, matches } = item.trace;
    const data = opened?.readAs ? matches.at(-1) : undefined;
    const strays = isJsonObject(data) ? Object.keys(data).filter((key) => !paths.isDeclared(key)) : [];
    if (strays.length === 0 || !paths.mayBeIn(typeOf(item))) return false;
    // Java serialization keeps names and values apart.
    const own = enclosed?.body ?? body;
    if (own?.bytes[0] === JAVA_START) return false;
    return (
      values.length === 0 ||
      values.includes("") ||
      strays.some((key) => /\d{3}/.test(key) || paths.isNamedIn(key, "word"))
    );
  }

  #isNamedIn({ text, isText }: Characters): boolean {
    return this.paths.isNamedIn(text, isText ? "word" : "bytes");
  }

  /** Blind, unless the body is plain text that cannot have a marked field. */
  #unreadable(findings: Findings, { text, isText }: Characters, isHolder: boolean | undefined): Findings {
    const isSealed = !isText || mayHoldBase64(text);
    // In JSON each value follows its name, unless it is an envelope around a row.
    const isNameless =
      isHolder === undefined &&
      (!/^\s*(?:\{\s*(?:"|$)|$)/.test(text.slice(0, 200)) ||
        /csv|separated-values/i.test(text) ||
        this.paths.isHolderNamedIn(text));
    if (isSealed || isHolder || isNameless || findings.isActive || this.paths.isNamedIn(text, "word")) {
      findings.isActive = findings.isBlind = true;
      findings.isSealed ||= isSealed;
      findings.texts.push(text);
      if (text.includes("&") && text.trimStart().startsWith("<")) findings.texts.push(withoutCharacterReferences(text));
    }
    return findings;
  }
}

/** A key may be a marked value that only another record holds. Where this body has it, its place there decides. */
function withRecordKey(findings: Findings, { body, properties: { recordKey } }: Message): Findings {
  if (recordKey && !body.includes(recordKey)) findings.values.push(recordKey);
  return findings;
}

function charactersOf(message: Message, body: Body | undefined): Characters {
  const bytes = body?.bytes ?? message.body;
  if (!body && bytes.length > MOST_UNSEEN_BYTES) return { text: "", isText: false };
  try {
    const text = body ? body.text() : isUtf8(bytes) ? bytes.toString() : undefined;
    if (text !== undefined) return { text, isText: !BINARY.test(text) };
  } catch {
    // Not in its charset.
  }
  return { text: bytes.toString(), isText: false };
}

/** What the body marks itself. */
function ownMarksOf(item: Examined): Keys[] {
  const { sent, enclosed, body } = item.trace;
  if (!sent) return isMarkedContainer(body?.bytes ?? sentMessage(item).body) ? EVERYTHING : [];
  return (sent.marks ?? enclosed?.content.marks ?? []).map((name) => [name]);
}

function typeOf(item: Examined): string | undefined {
  return item.ok ? item.source.type.name : item.fault.type;
}

function hasFields(content: JsonValue | undefined): boolean {
  return isJsonObject(content) || (Array.isArray(content) && content.length > 0 && content.every(isJsonObject));
}
