import { PublishRefused } from "../transport.ts";

const [ACCESS_REFUSED, NOT_FOUND, CONNECTION_FORCED] = [403, 404, 320];
const [BASIC_CLASS, PUBLISH_METHOD] = [60, 40];
/** How long the broker's word on a routing key or a size is taken for granted. */
const STANDS_MS = 1000;
const MOST_ROUTES = 1000;

/** What amqplib reports when a channel or connection ends. Only the broker's own close has a numeric code. */
export interface Closing extends Error {
  code?: unknown;
  classId?: number;
  methodId?: number;
}

/**
 * Whose fault a closing is. `outage`: nobody's, and a new connection fixes it. `destination`: it would meet every
 * message. `message`: one of those unconfirmed. `unclear`: perhaps one of them.
 */
export function blameFor({
  code,
  classId,
  methodId,
  message,
}: Closing): "outage" | "destination" | "message" | "unclear" {
  if (typeof code !== "number" || code === NOT_FOUND || code === CONNECTION_FORCED) return "outage";
  if (code === ACCESS_REFUSED) return isAboutRoute(message) ? "message" : "destination";
  const isAboutPublish = classId === BASIC_CLASS && methodId === PUBLISH_METHOD;
  return isAboutPublish || message.includes("frame_too_large") ? "message" : "unclear";
}

function isAboutRoute(reason: string): boolean {
  return reason.includes("access to topic");
}

export interface Verdict {
  refusal: PublishRefused;
  until: number;
}

/** What the broker has closed on, so that more of the same costs no further channels and repeats no neighbours. */
export class Verdicts {
  readonly #byRoute = new Map<string, Verdict>();
  #bySize: Verdict | undefined;
  #mostBytes = Number.POSITIVE_INFINITY;

  /** Once `until` has passed, the broker should be asked again, with that message alone. */
  find(route: string, bytes: number): Verdict | undefined {
    return bytes > this.#mostBytes ? this.#bySize : this.#byRoute.get(route);
  }

  /** A permission can be granted later, and an unknown cause may pass. A malformed message stays so. */
  learn(route: string, closing: Closing): PublishRefused {
    const reason = closing.message;
    const isMalformed = blameFor(closing) === "message" && /PRECONDITION.FAILED|frame_too_large/.test(reason);
    const refusal = new PublishRefused(`the broker refuses it: ${reason}`, !isMalformed);
    const until = performance.now() + STANDS_MS;
    const limit = /larger than (?:configured )?max size (\d+)/.exec(reason)?.[1];
    if (limit) {
      this.#mostBytes = Number(limit);
      this.#bySize = { refusal: new PublishRefused(`it is over the broker's limit of ${limit} bytes`, false), until };
    } else if (isAboutRoute(reason)) {
      if (this.#byRoute.size >= MOST_ROUTES) this.#byRoute.clear();
      this.#byRoute.set(route, { refusal, until });
    }
    return refusal;
  }

  /** The broker has taken such a message after all. */
  lift(route: string, bytes: number): void {
    this.#byRoute.delete(route);
    if (bytes > this.#mostBytes) this.#mostBytes = Number.POSITIVE_INFINITY;
  }
}
