import { messageOf } from "../base/fault.ts";
import type { Problem } from "../base/problems.ts";
import type { MessageHeaders } from "../core/messages/message.ts";
import type { RegisteredType, Registry } from "../core/registry/registry.ts";

export interface HandlerContext {
  type: string;
  fromVersion: string;
  version: string;
  messageId: string;
  correlationId: string | undefined;
  headers: Readonly<MessageHeaders>;
  constants: Readonly<Record<string, string | number | boolean>>;
  /** Aborted when the handler times out, or the worker stops without it. */
  signal: AbortSignal;
}

/** Runs before the message is published, at least once. What it returns or changes is not published. */
export type Handler<Built = unknown> = (object: Built, context: HandlerContext) => unknown;

export type Handlers<Objects = Record<string, unknown>> = { [Name in keyof Objects]?: Handler<Objects[Name]> };

/** Thrown by a handler to have the message tried again later. Any error with `retryable: true` does the same. */
export class RetryableError extends Error {
  override readonly name = "RetryableError";
  readonly retryable = true;
}

export interface HandlerCall {
  handler: Handler;
  object: unknown;
  context: Omit<HandlerContext, "signal">;
}

export function handlersByType(
  handlers: Handlers,
  registry: Registry,
  file: string,
  problems: Problem[],
): Map<RegisteredType, Handler> {
  const byType = new Map<RegisteredType, Handler>();
  for (const [name, handler] of Object.entries(handlers)) {
    if (handler === undefined) continue;
    try {
      const { type, version = type.newest.version } = registry.get(name);
      if (typeof handler !== "function") throw new Error("expected a function");
      if (version !== type.newest.version) throw new Error(`handlers get the newest version, ${type.newest.version}`);
      if (byType.has(type)) throw new Error(`${type.name} already has a handler`);
      byType.set(type, handler);
    } catch (error) {
      problems.push({ file, at: `handlers.${name}`, message: messageOf(error) });
    }
  }
  return byType;
}
