import type { Message } from "../../src/core/messages/message.ts";
import type { HandlerContext, Handlers } from "../../src/planning/handlers.ts";
import type { Answer, BrokerWatcher, Publish } from "../machine/broker.ts";
import { here } from "../machine/machine.ts";
import type { Process } from "../machine/scheduler.ts";
import type { Trouble } from "../model/drafts.ts";
import { read, serialsOn } from "../model/reading.ts";
import { DROPS_TWINS, type Label } from "../model/setup.ts";
import { type Item, latest, nameOf, type Output } from "../oracle/facts.ts";
import type { Runner, World } from "./world.ts";

const SLOW_HANDLER_MS = 150;

/** The handler and the destinations. They make the trouble that was drawn, and tell the oracle what they get. */
export class Recipients implements BrokerWatcher {
  readonly handlers: Handlers = { Order: this.#handle.bind(this), Line: this.#handle.bind(this) };
  /** The items whose handler hangs now. */
  readonly hanging = new Set<Item>();
  /** What the handler does with version 3, which it was not written for. */
  troubleWithVersion3: Trouble | undefined;
  readonly #world: World;
  readonly #troubles = new Map<number, Trouble[]>();
  #hasTwinsQueued = true;

  constructor(world: World) {
    this.#world = world;
  }

  script(serial: number, troubles: readonly Trouble[]): void {
    this.#troubles.set(serial, [...troubles]);
  }

  endTroubles(): void {
    this.#troubles.clear();
    this.#hasTwinsQueued = false;
    this.troubleWithVersion3 = undefined;
  }

  handedOut(message: Message, to: Process, from: string): void {
    for (const item of this.#world.producer.sent.get(message) ?? [])
      this.#world.oracle.handedOut(item, to as Runner, from);
  }

  acknowledged(message: Message, by: Process): void {
    const items = this.#world.producer.sent.get(message) ?? [];
    this.#world.tell(`${by.name} acknowledges ${items.map(nameOf)}`);
    for (const item of items) this.#world.oracle.acknowledged(item, by as Runner);
  }

  offered({ message, by }: Publish): void {
    for (const item of this.#itemsIn(message.body)) this.#world.oracle.offered(item, by as Runner);
  }

  answerTo({ message, by, label }: Publish): Answer {
    const { ledger } = this.#world;
    const [item, ...others] = this.#itemsIn(message.body) as [Item, ...Item[]];
    const takers = ledger.takersOf(item, by as Runner);
    const trouble =
      (label === takers[0] ? this.#next(item, "first") : undefined) ??
      (label === takers.at(-1) ? this.#next(item, "last") : undefined);
    if (trouble !== undefined) return trouble.endsWith("full") ? "refuse for now" : "refuse for good";
    const isKnown = [...ledger.items.values()].some(
      (each) =>
        (each === item || (item.identity !== undefined && each.identity === item.identity)) &&
        each.confirms.some((output) => output.label === label),
    );
    return label === DROPS_TWINS && this.#hasTwinsQueued && isKnown && others.length === 0
      ? "drop as a twin"
      : "confirm";
  }

  answered({ message, by, label, route, at }: Publish, answer: Answer): void {
    const { ledger, oracle } = this.#world;
    for (const item of this.#itemsIn(message.body)) {
      const output: Output = {
        by: by as Runner,
        at: ledger.now,
        offeredAt: at,
        label: label as Label,
        route,
        message,
        release: message.headers["x-upcaster-release"] as string | undefined,
        mayBeForwarded: ledger.mayBeForwarded(item),
        isOfUnknownType: ledger.edition.newest[latest(item).type] === 0 && ledger.releases.size < 2,
        isDropped: answer === "drop as a twin",
      };
      this.#world.tell(`${by.name} sends ${nameOf(item)} at version ${read(message).version} to ${label}: ${answer}`);
      if (answer.startsWith("refuse")) oracle.setBack(item, answer === "refuse for good");
      else oracle.confirmed(item, output);
    }
  }

  async #handle(object: unknown, { version, signal }: HandlerContext): Promise<void> {
    const { oracle, releases } = this.#world;
    const by = here().self as Runner;
    const data = { ...(object as Record<string, unknown>) };
    if ("extra" in data) data.extra = String(data.extra);
    const item = this.#itemsIn(Buffer.from(String(data.ref)))[0] as Item;
    const trouble = (version === "3" && this.troubleWithVersion3) || this.#next(item, "handler");
    this.#world.tell(`${by.name} handles ${nameOf(item)} at version ${version}${trouble ? `: ${trouble}` : ""}`);
    oracle.offered(item, by);
    oracle.ask("handlerCalled", item, JSON.parse(JSON.stringify(data)), Number(version));
    if (trouble === "handler slow") await new Promise((resolve) => setTimeout(resolve, SLOW_HANDLER_MS));
    if (trouble === undefined || trouble === "handler slow")
      return signal.aborted ? undefined : oracle.handled(item, by);
    oracle.setBack(item, trouble === "handler broken");
    if (trouble === "handler hangs") {
      this.hanging.add(item);
      signal.addEventListener("abort", () => this.hanging.delete(item));
      await new Promise(() => {});
    }
    if (trouble === "handler broken") releases.handlerFailed(Number(version), by);
    throw Object.assign(new Error(`card ${[data.cardNumber, data.token].filter(Boolean).join(" or ")} was declined`), {
      retryable: trouble === "handler busy",
    });
  }

  #next({ serial }: Item, kind: string): Trouble | undefined {
    const troubles = this.#troubles.get(serial);
    return troubles?.[0]?.startsWith(kind) ? troubles.shift() : undefined;
  }

  /** Several for a batch that is forwarded whole. */
  #itemsIn(body: Buffer): Item[] {
    const items = serialsOn(body).flatMap((serial) => this.#world.ledger.items.get(serial) ?? []);
    this.#world.oracle.object("nothing is altered", items.length === 0 && `nobody sent ${body}`);
    if (items.length === 0) throw new Error("an unknown item");
    return items;
  }
}
