import { unescape as unescapeUri } from "node:querystring";
import { setTimeout as delay } from "node:timers/promises";
import type { ZodType } from "zod";
import { messageOf } from "../../base/fault.ts";
import { SetupError } from "../../base/problems.ts";
import { shorten } from "../../core/json/stringify.ts";
import { ImportError } from "./references.ts";

const MOST_BYTES = 32 * 1024 * 1024;
const MOST_REQUESTS = 5;
const CREDENTIALS = "Set SCHEMA_REGISTRY_USER_INFO to KEY:SECRET, or SCHEMA_REGISTRY_TOKEN to a bearer token.";

/** The REST interface of a Confluent-compatible schema registry. No error of it holds a credential. */
export class SchemaServer {
  /** Without credentials. */
  readonly address: string;
  readonly #headers: Record<string, string> = { accept: "application/vnd.schemaregistry.v1+json, application/json" };
  readonly #secrets: string[];
  readonly #timeoutMs: number;
  readonly #closing = new AbortController();

  /** Throws a SetupError. */
  constructor(written: string, env: NodeJS.ProcessEnv, timeoutMs: number) {
    const url = URL.canParse(written) ? new URL(written) : undefined;
    // With a slash in the secret, a part of it would be taken for the host or path.
    if (!url || url.pathname.includes("@") || url.search || url.hash)
      throw refusal(`takes a URL such as https://HOST:PORT, with any credentials percent-encoded. ${CREDENTIALS}`);
    const [user, password] = [unescapeUri(url.username), unescapeUri(url.password)];
    const inUrl = user ? { basic: `${user}:${password}` } : password ? { token: password } : undefined;
    const { basic, token } = inUrl ?? {
      basic: env.SCHEMA_REGISTRY_USER_INFO?.trim(),
      token: env.SCHEMA_REGISTRY_TOKEN?.trim(),
    };
    if (basic && token) throw refusal("takes SCHEMA_REGISTRY_USER_INFO or SCHEMA_REGISTRY_TOKEN; unset one of them");
    if (token && /[^!-~]/.test(token)) throw refusal("cannot send a token with a space or a character beyond ASCII");
    const encoded = basic && Buffer.from(basic).toString("base64");
    if (encoded || token) this.#headers.authorization = encoded ? `Basic ${encoded}` : `Bearer ${token}`;
    this.#secrets = [encoded, token, basic, ...(basic?.split(/:(.*)/s) ?? [])].flatMap((each) => each || []);
    this.address = url.origin + url.pathname.replace(/\/+$/, "");
    this.#timeoutMs = timeoutMs;
  }

  /** Throws an ImportError for a bad answer, and a SetupError when there is none. */
  async get<T>(path: string, shape: ZodType<T>): Promise<T> {
    const { status, text } = await this.#fetch(path).catch((thrown) => {
      if (thrown instanceof ImportError) throw thrown;
      const { name, cause = thrown } = thrown as Error;
      const message =
        name === "TimeoutError"
          ? `did not answer GET ${path} within ${this.#timeoutMs / 1000} s; check the address, or raise --timeout`
          : `cannot be reached: ${this.#shown(messageOf(cause))}`;
      throw new SetupError([{ file: this.address, message }]);
    });
    const answer = parsed(text);
    if (status !== 200) {
      const said = typeof answer?.message === "string" ? ` (${this.#shown(answer.message)})` : "";
      const hint = status === 401 || status === 403 ? `. ${CREDENTIALS}` : "";
      throw new ImportError(`GET ${path} was answered with ${status}${said}${hint}`);
    }
    const { success, data } = shape.safeParse(answer);
    if (success) return data;
    throw new ImportError(`GET ${path} was not answered as a Confluent-compatible schema registry does`);
  }

  /** Ends the requests under way. */
  close(): void {
    this.#closing.abort();
  }

  async #fetch(path: string): Promise<{ status: number; text: string }> {
    let url = new URL(this.address + path);
    const { origin } = url;
    for (let count = 1; ; count++) {
      // Node may collect a timeout's signal that only `AbortSignal.any` refers to, and then it never fires.
      const timeout = new AbortController();
      const timer = setTimeout(() => timeout.abort(new DOMException("", "TimeoutError")), this.#timeoutMs);
      const signal = AbortSignal.any([timeout.signal, this.#closing.signal]);
      let response: Response;
      let text: string;
      try {
        response = await fetch(url, { headers: this.#headers, redirect: "manual", signal });
        text = await textOf(response, path);
      } finally {
        clearTimeout(timer);
      }
      const { status, headers } = response;
      const location = status >= 300 && status < 400 ? headers.get("location") : null;
      if (count === MOST_REQUESTS || (location === null && status !== 429)) return { status, text };
      if (location === null) {
        const seconds = Math.min(Number(headers.get("retry-after") ?? 1) || 0, 30);
        await delay(seconds * 1000, undefined, { signal: this.#closing.signal });
        continue;
      }
      const next = URL.canParse(location, url.href) ? new URL(location, url) : undefined;
      if (next?.origin !== origin || next.username || next.password) {
        const where = this.#shown(next?.origin ?? "no URL");
        throw new ImportError(`GET ${path} is redirected to ${where}; if you trust that address, import from it`);
      }
      url = next;
    }
  }

  /** A server may repeat what it was sent. */
  #shown(text: string): string {
    const hidden = this.#secrets.reduce((rest, secret) => rest.replaceAll(secret, "***"), text);
    return shorten(hidden.replace(/\p{Cc}+/gu, " "), 300);
  }
}

function refusal(message: string): SetupError {
  return new SetupError([{ file: "import", message }]);
}

async function textOf({ body }: Response, path: string): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > MOST_BYTES) throw new ImportError(`the answer to GET ${path} has over ${MOST_BYTES} bytes`);
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

function parsed(text: string): { message?: unknown } | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
