import type { Ticker } from "../base/timers.ts";
import type { Registry } from "../core/registry/registry.ts";
import { watchRoom } from "../fleet/store-room.ts";
import { Notifier } from "../notifications/notifier.ts";
import { webhooksOf } from "../notifications/webhook.ts";
import type { Runtime } from "./runtime.ts";

/** Tells people what needs them, through the log and the webhooks. Every worker and lone dashboard has one. */
export class Lookout {
  readonly #room: Ticker;
  readonly #notifiers: Notifier[];

  constructor({ config, store, log, registry: live }: Runtime) {
    const registry = (): Registry => live.active.registry;
    this.#room = watchRoom(store, config, log);
    this.#notifiers = webhooksOf(config).map((webhook) => new Notifier(webhook, { config, store, log, registry }));
  }

  /** Sends what is due, before a drain ends. */
  async finish(): Promise<void> {
    await Promise.all(this.#notifiers.map((notifier) => notifier.finish()));
  }

  async stop(): Promise<void> {
    await Promise.all([this.#room.stop(), ...this.#notifiers.map((notifier) => notifier.stop())]);
  }
}
