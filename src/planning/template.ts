import { FaultError } from "../base/fault.ts";
import { lastSegment } from "../base/suggest.ts";
import { getOwn } from "../core/json/value.ts";
import { headerText, type Message } from "../core/messages/message.ts";
import type { TypeVersion } from "../core/registry/registry.ts";

const PLACEHOLDER = /(\{\{\s*[^{}]*?\s*\}\}|\{[^{}]*\})/;

/** What a template can say of one message. Under `output: original`, names are as they read for the new version. */
export interface Sent {
  message: Message;
  name: string;
}

type Part = string | { written: string; read(sent: Sent): string | undefined };

/** A routing key, job name, type name or header, with what is known of its type filled in. */
export class Template {
  /** With the placeholders that depend on the message still in it. */
  readonly text: string;
  readonly #parts: readonly Part[] | undefined;

  /** Throws an Error that names an unknown placeholder. With no `target`, those of a type are unknown. */
  constructor(template: string, target: TypeVersion | undefined) {
    const parts = template.split(PLACEHOLDER).map((text, at) => (at % 2 === 0 ? text : partFor(text, target)));
    this.text = parts.map((part) => (typeof part === "string" ? part : part.written)).join("");
    this.#parts = parts.some((part) => typeof part !== "string") ? parts : undefined;
  }

  /** Undefined when the message lacks a header that it names. */
  fill(sent: Sent): string | undefined {
    if (!this.#parts) return this.text;
    const texts = this.#parts.map((part) => (typeof part === "string" ? part : part.read(sent)));
    return texts.includes(undefined) ? undefined : texts.join("");
  }

  /** Throws a FaultError when the message lacks a header that it names. */
  require(sent: Sent): string {
    const filled = this.fill(sent);
    if (filled !== undefined) return filled;
    const lacksKey = this.text.includes("recordKey") && sent.message.properties.recordKey === undefined;
    throw new FaultError(
      "PUBLISH_FAILED",
      `The message lacks a ${lacksKey ? "key" : "header"} that the template ${this.text} needs`,
      {
        remedy: "Have the producer send it, or change the destination's template.",
      },
    );
  }
}

function partFor(written: string, target: TypeVersion | undefined): Part {
  const key = written.replace(/^\{\{\s*(.*?)\s*\}\}$|^\{(.*)\}$/s, "$1$2");
  const { name = "a forwarded message", settings } = target?.type ?? {};
  const builtIn = target ? { type: name, name: lastSegment(name), version: target.version } : {};
  const value = getOwn<unknown>(builtIn, key) ?? getOwn(settings?.constants ?? {}, key.replace(/^constants\./, ""));
  if (value !== undefined) return String(value);
  if (key === "sentName") return { written, read: (sent) => sent.name };
  // A job or a file has none, and its name is what it is routed by.
  if (key === "routingKey") return { written, read: (sent) => sent.message.properties.routingKey ?? sent.name };
  if (key === "recordKey") return { written, read: (sent) => sent.message.properties.recordKey };
  if (/^headers\../.test(key))
    return { written, read: (sent) => headerText(sent.message.headers, key.slice("headers.".length)) };
  throw new Error(
    `${written} is not {type}, {name}, {version}, {sentName}, {routingKey}, {recordKey}, {headers.NAME} or one of the "constants" of ${name}`,
  );
}
