import { shortDigest } from "../base/digest.ts";
import type { WorkerConfig } from "../config/config.ts";
import { isJsonObject, type JsonValue } from "../core/json/value.ts";
import { type KeyFinder, keyFinder } from "../core/messages/key.ts";
import type { Message } from "../core/messages/message.ts";
import type { Examined, Rejected } from "../core/pipeline/pipeline.ts";
import type { Carried, Plan } from "./plan.ts";

/** What the store finds a message by, and a name for the rules that chose it. */
export interface Terms {
  terms: string[];
  scheme: string;
}

type Value = string | undefined;

/** The scheme of terms that the indexer has to complete. */
const PARTIAL = "partial";
/** The body could be decoded, but the envelope was not kept. */
const UNIDENTIFIED = /^(?:UNTAGGED|UNKNOWN_|AMBIGUOUS_)/;
const ID_FIELD = /^(?:id|(?:message|correlation)[-_]?id)$/i;
const MOST_TERMS = 1000;

/** What the index holds of a whole value, whichever field it is in. So a hit still has to be checked. */
export function termOf(value: string): string {
  return shortDigest(value.toLowerCase(), 11, "base64url");
}

/** Finds the values that failures are indexed by: their ids, their ordering key and `failures.searchKeys`. */
export class SearchKeys {
  readonly scheme: string;
  /** Whether any key is in the body, and whether any but the ordering key is. */
  readonly needsContent: boolean;
  readonly isInBody: boolean;
  readonly #finders: readonly KeyFinder[];

  constructor({ failures, ordering }: Pick<WorkerConfig, "failures" | "ordering">) {
    const keys = [...failures.searchKeys, ...(ordering ? [ordering.key] : [])];
    this.scheme = shortDigest(JSON.stringify(keys), 6, "hex");
    this.needsContent = keys.some((key) => "path" in key);
    this.isInBody = failures.searchKeys.some((key) => "path" in key);
    this.#finders = keys.map(keyFinder);
  }

  /** What only the decoded body tells. Call it before a migration changes the data. */
  inContent(item: Examined): Value[] {
    const { sent, expanded, opened, matches } = item.trace;
    const message = item.ok ? item.identified.payload.message : item.message;
    const values = item.ok || item.ids ? [] : idFieldsOf(sent?.data);
    for (const content of new Set([sent?.data, expanded, opened?.data, matches.at(-1)]))
      if (content !== undefined) for (const find of this.#finders) values.push(find(message, content));
    return values;
  }

  /** Decodes nothing. */
  ofPlanned(item: (Plan | Rejected) & Carried): Terms {
    const values = [...this.#beside(item.message), ...(item.searchKeys ?? []), item.orderKey];
    if (item.ok) {
      values.push(item.messageId, item.sentId?.id, item.call?.context.correlationId);
      for (const { message } of item.outputs)
        values.push(message.properties.messageId, message.properties.correlationId);
    } else values.push(item.ids?.messageId, item.ids?.correlationId);
    const lacksIds = !item.ok && !item.ids && UNIDENTIFIED.test(item.fault.code);
    return this.#termsOf(values, !item.searchKeys && (lacksIds || this.needsContent) ? PARTIAL : this.scheme);
  }

  /** `items` are none for a message that must not be decoded. */
  ofStored(message: Message, items: readonly Examined[], outputId: Value): Terms {
    const values = [...this.#beside(message), outputId];
    for (const item of items) {
      const ids = item.ok ? item.identified : item.ids;
      values.push(ids?.messageId, ids?.correlationId, ...this.inContent(item));
    }
    return this.#termsOf(values, this.scheme);
  }

  #beside(message: Message): Value[] {
    const { messageId, correlationId } = message.properties;
    return [messageId, correlationId, ...this.#finders.map((find) => find(message, undefined))];
  }

  #termsOf(values: readonly Value[], scheme: string): Terms {
    const distinct = [...new Set(values)].filter((value): value is string => Boolean(value));
    return { terms: distinct.slice(0, MOST_TERMS).map(termOf), scheme };
  }
}

/** Where envelopes keep their ids, for a message whose type is not known. */
function idFieldsOf(data: JsonValue | undefined): Value[] {
  return Object.entries(isJsonObject(data) ? data : {}).map(([name, value]) =>
    ID_FIELD.test(name) && typeof value === "string" ? value : undefined,
  );
}
