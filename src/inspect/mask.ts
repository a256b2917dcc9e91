import type { Fault } from "../fault.ts";
import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import type { SensitivePaths } from "./sensitive-paths.ts";

export const MASKED = "••••••";
/** Shorter values are hidden only in their own field: elsewhere they would match by chance. */
const SHORTEST_SECRET = 4;
const MOST_SECRETS = 200;

/** Hides one message's sensitive values wherever they turn up. */
export class Mask {
  /** The message may hold sensitive values, and could not be read well enough to find them. */
  readonly isBlind: boolean;
  readonly #paths: SensitivePaths | undefined;
  readonly #secrets: string[] = [];

  /** `contents` are the ways in which the message can be read. With no `paths`, nothing is hidden. */
  constructor(paths?: SensitivePaths, contents: readonly JsonValue[] = [], isBlind = false) {
    this.#paths = paths;
    this.isBlind = isBlind;
    for (const content of contents) this.#collect(content, [], false);
    this.#secrets = [...new Set(this.#secrets)].sort((a, b) => b.length - a.length);
  }

  get isActive(): boolean {
    return this.isBlind || this.#secrets.length > 0;
  }

  /** A masked copy of the value found under `keys`. */
  data(value: JsonValue, keys: readonly string[] = []): JsonValue {
    if (!this.isActive || value === null) return value;
    if (this.isBlind || this.#paths?.endsAt(keys)) return MASKED;
    if (Array.isArray(value)) return value.map((item, index) => this.data(item, [...keys, String(index)]));
    if (!isJsonObject(value))
      return this.#replace(String(value)) === String(value) ? value : this.#replace(String(value));
    const copy: JsonObject = {};
    for (const [key, member] of Object.entries(value)) setOwn(copy, key, this.data(member, [...keys, key]));
    return copy;
  }

  /** For prose and previews, which may quote a value in whole or in part. */
  text(text: string): string {
    if (!this.isActive) return text;
    if (this.isBlind) return text.replace(/"(?:.*["…]|.*)/s, MASKED);
    const byName = text.replace(/"([^"\\]+)":\s*(?:"(?:[^"\\]|\\.)*"?|[[{].*|[^\s,\]}]+)/gs, (whole, name: string) =>
      this.#paths?.names.includes(name)
        ? `"${name}":"${MASKED}"`
        : whole.replace(/(?<=:\s*[[{]).*/s, (rest) => this.text(rest)),
    );
    return this.#replace(byName);
  }

  fault(fault: Fault): Fault {
    const { found, path } = fault;
    const isCovered = found !== undefined && (this.isBlind || this.#paths?.covers(path) === true);
    if (!isCovered && !this.isActive) return fault;
    // The last mention only: a short value such as 1 may be in the sentence for other reasons too.
    const at = isCovered ? fault.message.lastIndexOf(found) : -1;
    const message =
      at < 0 ? fault.message : fault.message.slice(0, at) + MASKED + fault.message.slice(at + (found as string).length);
    return { ...fault, message: this.text(message), found: isCovered ? MASKED : found && this.text(found) };
  }

  #replace(text: string): string {
    return this.#secrets.reduce(
      (left, secret) => (secret.length < SHORTEST_SECRET ? left : left.replaceAll(secret, MASKED)),
      text,
    );
  }

  #collect(value: JsonValue, keys: readonly string[], isBelow: boolean): void {
    if (value === null || this.#secrets.length >= MOST_SECRETS) return;
    const isSensitive = isBelow || this.#paths?.endsAt(keys) === true;
    if (Array.isArray(value) || isJsonObject(value)) {
      for (const [key, member] of Object.entries(value)) this.#collect(member, [...keys, key], isSensitive);
    } else if (isSensitive) {
      this.#secrets.push(String(value), JSON.stringify(String(value)).slice(1, -1));
    }
  }
}

export const NO_MASK = new Mask();
