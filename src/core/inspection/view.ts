import { isUtf8 } from "node:buffer";
import { counted } from "../../base/counted.ts";
import { MessageBody } from "../codecs/body.ts";
import { shorten, stringifyJson } from "../json/stringify.ts";
import type { JsonValue } from "../json/value.ts";
import { Findings } from "../masking/findings.ts";
import { MASKED, type Mask } from "../masking/mask.ts";
import { headersToJson } from "../messages/header-json.ts";
import { isTombstone, type Message, SECRET_HEADER, TOMBSTONE, VERSION_HEADER } from "../messages/message.ts";
import { sentPayloadOf } from "../original/sent-payload.ts";
import { formatName, isBinaryFormat, typedCodecOf } from "../original/typed-body.ts";
import { type Content, needsSchema } from "../pipeline/decode-trace.ts";
import { type Examined, type Pipeline, sentMessage } from "../pipeline/pipeline.ts";
import { hexExcerpt, jsonExcerpt, textExcerpt } from "./excerpt.ts";
import { follow } from "./follow.ts";
import type { InspectedItem, Inspection } from "./inspection.ts";
import type { Searchable } from "./match.ts";

const MOST_ITEMS = 20;
const EDITABLE_BYTES = 1024 * 1024;
const PREVIEW_LENGTH = 200;

/** Properties that name a type or a format, and are no free text. */
const TAGS = new Set(["type", "contentType", "contentEncoding"]);

interface Showing {
  mask: Mask;
  reveal: boolean;
  /** When the message has been examined already. */
  items?: readonly Examined[];
}

/** One message as a person sees it. It is decoded when that is first needed, and once. */
export class MessageView {
  readonly mask: Mask;
  readonly #message: Message;
  readonly #pipeline: Pipeline | undefined;
  readonly #reveals: boolean;
  #items: readonly Examined[] | undefined;

  /** With no `pipeline`, it is never decoded. */
  constructor(message: Message, pipeline: Pipeline | undefined, { mask, reveal, items }: Showing) {
    this.#message = message;
    this.#pipeline = pipeline;
    this.mask = mask;
    this.#reveals = reveal;
    this.#items = items;
  }

  get items(): readonly Examined[] {
    this.#items ??= this.#pipeline?.examine(this.#message) ?? [];
    return this.#items;
  }

  inspect(): Inspection {
    const { mask, items } = this;
    const { body, headers } = this.#message;
    const isMasked = mask.isActive || (!this.#reveals && Object.keys(headers).some((name) => SECRET_HEADER.test(name)));
    const text = this.#text();
    const shown = this.#shownText(text);
    const raw: Inspection["raw"] = {
      bytes: body.length,
      ...(shown !== undefined
        ? { form: "text", ...textExcerpt(shown) }
        : mask.isActive
          ? { form: "withheld", text: "", isCut: false }
          : { form: "hex", ...hexExcerpt(body) }),
    };
    const { editable, savedAs } = isMasked ? {} : text === undefined ? this.#dataToEdit() : { editable: text };
    return {
      properties: this.#properties(),
      headers: this.#headers(),
      raw,
      isMasked,
      isUnread: this.#pipeline ? undefined : true,
      editable: Buffer.byteLength(editable ?? "") <= EDITABLE_BYTES ? editable : undefined,
      savedAs,
      items: items
        .slice(0, MOST_ITEMS)
        .map((item) => (isTombstone(this.#message) ? { type: TOMBSTONE, steps: [] } : this.#inspectItem(item))),
    };
  }

  /** The start of the body, on one line. */
  preview(): string {
    const text = this.mask.isBlind ? MASKED : (this.#shownText(this.#text()) ?? this.#decodedText());
    return shorten(text, PREVIEW_LENGTH).replace(/\s+/g, " ") || counted(this.#message.body.length, "byte");
  }

  /** `outputId` is the id that an earlier attempt gave its output. */
  searchable(outputId: string | undefined): Searchable {
    const labels = [...Object.entries(this.#properties()), ...Object.entries(this.#headers())];
    if (outputId !== undefined) labels.push(["messageId", this.mask.label(outputId)]);
    return {
      labels,
      text: this.#shownText(this.#text()) ?? "",
      decoded: () => ({
        ids: this.items.flatMap((item) => this.#idsOf(item)),
        contents: this.items.flatMap((item) => this.#contentsOf(item)),
      }),
    };
  }

  #text(): string | undefined {
    const text = textOf(this.#message);
    return text !== undefined && this.#pipeline && isBinaryFormat(this.#message, this.#pipeline) ? undefined : text;
  }

  #dataToEdit(): Pick<Inspection, "editable" | "savedAs"> {
    const { items } = this;
    // An edit replaces the whole body, and would lose headers that are in it.
    const only = items.length === 1 && !items[0]?.trace.hasEmbeddedHeaders ? items[0]?.trace.sent : undefined;
    const codec = only && typedCodecOf(this.#message, this.#pipeline as Pipeline);
    const data = (codec && sentPayloadOf(this.#message, items)?.body) ?? (only && unschemed(only));
    return data === undefined ? {} : { editable: stringifyJson(data, 2), savedAs: codec && formatName(codec) };
  }

  #idsOf(item: Examined): [string, string][] {
    const { mask } = this;
    const { messageId, correlationId } = (item.ok ? item.identified : item.ids) ?? {};
    // An id may come from a marked field, and a mask does not know a very short value by its text.
    return Object.entries({ messageId, correlationId }).flatMap(([name, id]) =>
      id === undefined || (mask.isActive && id.length < 4) ? [] : [[name, mask.label(id)]],
    );
  }

  /** The data in each form in which it is shown. */
  #contentsOf(item: Examined): JsonValue[] {
    const { mask } = this;
    const { sent, expanded, opened, matches } = item.trace;
    if (!mask.isActive) {
      const forms = [unschemed(sent), mask.paths.isEmpty ? expanded : undefined, unschemed(opened), matches.at(-1)];
      return [...new Set(forms)].flatMap((data) => (data === undefined ? [] : [mask.data(data)]));
    }
    const isSentShown = sent && sent.data !== opened?.data && this.#shownText(this.#text()) !== undefined;
    return [isSentShown ? mask.data(sent.data) : undefined, this.#contentOf(item)].filter((data) => data !== undefined);
  }

  #inspectItem(item: Examined): InspectedItem {
    const { mask } = this;
    if (item.ok) return follow(item, this.#pipeline as Pipeline, mask);
    const fault = mask.fault(item.fault);
    const content = this.#contentOf(item);
    const decoded = content === undefined ? undefined : jsonExcerpt(content, fault.path);
    return { type: fault.type, fromVersion: fault.version, decoded, steps: [], fault };
  }

  /** Masked. The marks name the fields of the payload as its type reads it, so that is what is shown when they apply. */
  #contentOf({ trace }: Examined): JsonValue | undefined {
    const { sent, opened, matches } = trace;
    const { mask } = this;
    if (mask.isBlind) return undefined;
    const typed = opened?.readAs ? matches.at(-1) : undefined;
    const content = mask.isActive || needsSchema(trace) ? (typed ?? unschemed(opened)) : unschemed(sent);
    return content === undefined ? undefined : mask.data(content);
  }

  #decodedText(): string {
    return this.items
      .map((item) => this.#contentOf(item))
      .flatMap((content) => (content === undefined ? [] : stringifyJson(content)))
      .join("\n");
  }

  /** The body's own text. When masked, only JSON in which every marked value is at a marked place. */
  #shownText(text: string | undefined): string | undefined {
    const { mask } = this;
    if (text === undefined || !mask.isActive || isTombstone(this.#message)) return text;
    const [only, ...others] = mask.isBlind || !/^\s*[[{]/.test(text) ? [] : this.items;
    const sent = only && others.length === 0 && sentMessage(only) === this.#message ? only.trace.sent : undefined;
    if (!only || !sent || sent.readAs) return undefined;
    if (only.trace.opened?.data !== sent.data) {
      const inPlace = new Set(new Findings().collect(sent.data, mask.paths).values);
      if (!mask.findings.values.every((value) => inPlace.has(value))) return undefined;
    }
    return stringifyJson(mask.data(sent.data));
  }

  #properties(): Record<string, string> {
    const { mask } = this;
    const show = (name: string, value: unknown): string => {
      // A key may be a marked value that only another record of that key holds.
      if (name === "recordKey" && !mask.paths.isEmpty) return MASKED;
      if (typeof value !== "string") return mask.findings.isSealed ? String(value) : mask.label(String(value));
      return TAGS.has(name) ? mask.tag(value) : mask.label(value);
    };
    return Object.fromEntries(
      Object.entries(this.#message.properties).flatMap(([name, value]) =>
        value === undefined ? [] : [[name, show(name, value)]],
      ),
    );
  }

  #headers(): Record<string, string> {
    const { mask } = this;
    const show = (name: string, value: JsonValue): string => {
      const shown = !this.#reveals && SECRET_HEADER.test(name) ? MASKED : mask.header(name, value);
      return typeof shown === "string" ? shown : stringifyJson(shown);
    };
    const headers = Object.entries(headersToJson(this.#message.headers));
    return Object.fromEntries(
      headers.map(([name, value]) =>
        name === VERSION_HEADER && typeof value === "string"
          ? [name, mask.tag(value)]
          : [mask.findings.isSealed ? MASKED : mask.key(name), show(name, value)],
      ),
    );
  }
}

/** What is read with no schema, which is nothing of Protobuf or Avro. */
function unschemed(content: Content | undefined): JsonValue | undefined {
  return content?.readAs && content.data === null ? undefined : content?.data;
}

/** Undefined for a binary body. */
function textOf(message: Message): string | undefined {
  const { body, properties } = message;
  if (!isUtf8(body) && !/charset=/i.test(properties.contentType ?? "") && (body[0] ?? 0) < 0xfe) return undefined;
  try {
    const text = new MessageBody(message).text();
    return text.includes("\0") ? undefined : text;
  } catch {
    return undefined;
  }
}
