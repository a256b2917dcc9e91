import { isUtf8 } from "node:buffer";
import { MessageBody } from "../codecs/body.ts";
import type { Fault } from "../fault.ts";
import { parseJson } from "../json/parse.ts";
import { shorten, stringifyJson } from "../json/stringify.ts";
import { cloneJson, type JsonValue } from "../json/value.ts";
import { headersToJson } from "../messages/header-json.ts";
import type { Message } from "../messages/message.ts";
import type { Accepted, Pipeline } from "../pipeline/pipeline.ts";
import { routeBetween } from "../registry/route.ts";
import { differences } from "./differences.ts";
import { hexExcerpt, jsonExcerpt, textExcerpt } from "./excerpt.ts";
import type { InspectedItem, Inspection } from "./inspection.ts";
import { MASKED, type Mask, NO_MASK } from "./mask.ts";
import { Masker } from "./masker.ts";

const MOST_ITEMS = 20;
const MOST_STEPS = 100;
const EDITABLE_BYTES = 1024 * 1024;
const PREVIEW_LENGTH = 200;
const SECRET_HEADER = /authorization|cookie|password|secret|api[-_]?key|(?:auth|access)[-_]?token/i;

/** Shows messages to people, with sensitive values hidden. Nothing here has any effect. */
export class Inspector {
  readonly masker: Masker;
  readonly #pipeline: Pipeline;

  constructor(pipeline: Pipeline) {
    this.#pipeline = pipeline;
    this.masker = new Masker(pipeline);
  }

  inspect(message: Message, { reveal = false } = {}): Inspection {
    const mask = reveal ? NO_MASK : this.masker.maskOf(message);
    const contents = this.#pipeline.peek(message);
    const results = this.#pipeline.read(message);
    const items = results.slice(0, MOST_ITEMS).map((item): InspectedItem => {
      if (item.ok) return this.#follow(item, mask);
      const { fault } = item;
      const [content] = results.length === 1 ? contents : this.#pipeline.peek(item.message);
      const decoded = content === undefined || mask.isBlind ? undefined : jsonExcerpt(mask.data(content), fault.path);
      return { type: fault.type, fromVersion: fault.version, decoded, steps: [], fault: mask.fault(fault) };
    });
    const isMasked =
      mask.isActive || (!reveal && Object.keys(message.headers).some((name) => SECRET_HEADER.test(name)));
    const text = textOf(message);
    const shown = this.#shownText(message, mask);
    const raw: Inspection["raw"] = {
      bytes: message.body.length,
      ...(shown !== undefined
        ? { form: "text", ...textExcerpt(shown) }
        : mask.isActive
          ? { form: "withheld", text: "", isCut: false }
          : { form: "hex", ...hexExcerpt(message.body) }),
    };
    const editable = text ?? (contents.length === 1 ? stringifyJson(contents[0], 2) : undefined);
    return {
      properties: asTexts({ ...message.properties }, mask, reveal),
      headers: asTexts(headersToJson(message.headers), mask, reveal),
      raw,
      isMasked,
      editable: !isMasked && Buffer.byteLength(editable ?? "") <= EDITABLE_BYTES ? editable : undefined,
      items,
    };
  }

  /** The start of the body, on one line. */
  preview(message: Message, mask: Mask): string {
    const text = mask.isBlind ? MASKED : (this.#shownText(message, mask) ?? this.#decodedText(message, mask));
    return shorten(text, PREVIEW_LENGTH).replace(/\s+/g, " ") || `${message.body.length} bytes`;
  }

  /** Whether what a person is shown of the message holds `text`, which is in lower case. */
  mentions(message: Message, text: string): boolean {
    const holds = (mask: Mask): boolean => {
      const labels = [{ ...message.properties }, headersToJson(message.headers)];
      const body = this.#shownText(message, mask) ?? "";
      const parts = [body, ...labels.flatMap((each) => Object.values(asTexts(each, mask, false)))];
      // Escapes and binary formats spell a text in other bytes.
      if (body === "" || body.includes("\\")) parts.push(this.#decodedText(message, mask));
      return parts.some((part) => part.toLowerCase().includes(text));
    };
    return holds(NO_MASK) && (this.masker.paths.isEmpty || holds(this.masker.maskOf(message)));
  }

  #shownText(message: Message, mask: Mask): string | undefined {
    const text = textOf(message);
    if (text === undefined || !mask.isActive) return text;
    try {
      return mask.isBlind ? undefined : stringifyJson(mask.data(parseJson(text)));
    } catch {
      return undefined;
    }
  }

  #decodedText(message: Message, mask: Mask): string {
    return this.#pipeline
      .peek(message)
      .map((content) => stringifyJson(mask.data(content)))
      .join("\n");
  }

  #follow(accepted: Accepted, mask: Mask): InspectedItem {
    const { source, readings } = accepted;
    const { newest } = source.type;
    const upcast = this.#pipeline.upcast(accepted, newest, true);
    const fault: Fault | undefined = upcast.ok ? undefined : upcast.fault;
    const show = (data: JsonValue): ReturnType<typeof jsonExcerpt> => jsonExcerpt(mask.data(data), fault?.path);
    let data = readings[0]?.data ?? null;
    const item: InspectedItem = {
      type: source.type.name,
      fromVersion: source.version,
      version: newest.version,
      decoded: show(data),
      steps: [],
      output: upcast.ok ? show(upcast.data) : undefined,
      fault: fault && mask.fault(fault),
    };
    const steps = routeBetween(source, newest).flatMap((leg) => leg.steps.map((step) => ({ leg, step })));
    for (const { leg, step } of steps.slice(0, MOST_STEPS)) {
      const named = { toVersion: leg.to.version, operation: stringifyJson(step.operation) };
      try {
        const next = step.apply(cloneJson(data));
        item.steps.push({ ...named, differences: differences(data, next, mask), after: show(next) });
        data = next;
      } catch {
        item.steps.push({ ...named, differences: [] });
        break;
      }
    }
    return item;
  }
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

function asTexts(labels: Record<string, JsonValue | undefined>, mask: Mask, reveal: boolean): Record<string, string> {
  const show = (name: string, value: JsonValue): string =>
    !reveal && SECRET_HEADER.test(name) ? MASKED : mask.text(typeof value === "string" ? value : stringifyJson(value));
  return Object.fromEntries(
    Object.entries(labels).flatMap(([name, value]) => (value === undefined ? [] : [[name, show(name, value)]])),
  );
}
