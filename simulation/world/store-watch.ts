import type { Failure } from "../../src/io/stores/failure.ts";
import type { FailureWrite } from "../../src/io/stores/failure-store.ts";
import type { StoreCall } from "../machine/store-gate.ts";
import type { Content } from "../model/content.ts";
import { serialsOn } from "../model/reading.ts";
import { type Item, nameOf, type Row, sentIn } from "../oracle/facts.ts";
import { changeLines } from "../oracle/lines.ts";
import type { Runner, World } from "./world.ts";

/** A body that a person has handed in, and what it makes of each item. */
export type Edit = ReadonlyMap<Item, { content: Content; key: string | undefined }>;

/** Reads back what each write left in the real store, and tells the oracle. */
export class StoreWatch {
  /** Every change so far. */
  readonly writes: Row[] = [];
  /** By the text of the body. */
  readonly edits = new Map<string, Edit>();
  readonly #world: World;
  readonly #revisions = new Map<string, string>();

  constructor(world: World) {
    this.#world = world;
  }

  afterCall(call: StoreCall): Promise<void> | undefined {
    if (call.method === "write") return this.#readBack(call);
    return call.method === "compareAndSet" ? this.#world.releases.afterChange(call) : undefined;
  }

  /** For a move to another store. */
  forget(): void {
    this.#revisions.clear();
    this.#world.ledger.rows.clear();
  }

  async #readBack({ store, parameters, by }: StoreCall): Promise<void> {
    const { ledger, oracle } = this.#world;
    const ids = new Set((parameters[0] as FailureWrite[]).map(({ failure }) => failure.id));
    const rows: Row[] = [];
    for (const failure of ids.size > 0 ? await store.failures.get([...ids]) : []) {
      if (this.#revisions.get(failure.id) === failure.revision) continue;
      this.#revisions.set(failure.id, failure.revision);
      const before = ledger.rows.get(failure.id);
      const isKnown = before?.edits === (failure.edits ?? 0);
      const body = isKnown ? before.body : ((await store.failures.messages([failure]))[0]?.body ?? Buffer.alloc(0));
      const items = isKnown ? before.items : this.#itemsIn(body).flatMap((item) => [item, ...ledger.madeOf(item)]);
      const row = rowOf(failure, body, items, by as Runner, before);
      if (before && !isKnown) this.#applyEdit(row);
      if (describe(row) !== (before && describe(before))) this.#world.tell(`${by.name} stores ${describe(row)}`);
      rows.push(row);
    }
    this.writes.push(...rows);
    oracle.stored(rows);
  }

  #applyEdit({ body, items }: Row): void {
    const edit = [...(this.edits.get(body.toString()) ?? [])];
    this.#world.oracle.object("nothing is altered", edit.length === 0 && `nobody made the edit ${body}`);
    for (const [item, { content }] of edit) {
      const { properties, headers } = sentIn(item);
      item.contents.push(content);
      item.messages.push({ body, headers, properties: { ...properties, contentEncoding: undefined } });
    }
    const keys = edit.flatMap(([item, { key }]) =>
      items.filter((each) => each === item || each.maker === item).map((each) => [each, key] as const),
    );
    changeLines(this.#world.ledger, new Map(keys));
  }

  #itemsIn(body: Buffer): Item[] {
    return serialsOn(body).flatMap((serial) => this.#world.ledger.items.get(serial) ?? []);
  }
}

function rowOf(failure: Failure, body: Buffer, items: Item[], writer: Runner, before: Row | undefined): Row {
  const { id, state, fault, source, edits = 0, deaths = 0, history = [], isClaimed } = failure;
  const actions = history.map(({ action }) => action);
  const isHandedOver = before !== undefined && before.source !== source;
  const claimant = isClaimed ? (isHandedOver ? before.claimant : writer) : undefined;
  const isReplay = before !== undefined && actions.slice(before.actions.length).includes("replayed");
  const isRequested = edits > 0 || (state !== "parked" && (isReplay || before?.isRequested === true));
  const hasExpired = fault.message.includes("time to live");
  return {
    id,
    state,
    code: fault.code,
    hasExpired,
    source,
    body,
    edits,
    deaths,
    actions,
    isRequested,
    items,
    claimant,
    writer,
  };
}

function describe({ id, items, state, code, claimant, source, edits }: Row): string {
  const words = [claimant ? "claimed" : state, code, source, edits > 0 && `edit ${edits}`];
  return `${items.map(nameOf)} as ${id}: ${words.filter(Boolean).join(", ")}`;
}
