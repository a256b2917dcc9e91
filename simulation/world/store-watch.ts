import type { Failure } from "../../src/io/stores/failure.ts";
import type { FailureWrite } from "../../src/io/stores/failure-store.ts";
import type { StoreCall } from "../machine/store-gate.ts";
import type { Content } from "../model/content.ts";
import { serialsOn } from "../model/reading.ts";
import { type Item, nameOf, type Row, sentIn } from "../oracle/facts.ts";
import { changeLines } from "../oracle/lines.ts";
import { enterPatch } from "./patched.ts";
import type { Runner, World } from "./world.ts";

/** A body that a person has handed in, and what it makes of each item. */
export type Edit = ReadonlyMap<Item, { content: Content; key: string | undefined }>;

/** Reads back what each write left in the real store, and tells the oracle. */
export class StoreWatch {
  /** Every change so far. */
  readonly writes: Row[] = [];
  /** By the text of the body. */
  readonly edits = new Map<string, Edit>();
  /** Called once, when a request next changes a failure, before the writer has the store's answer. */
  afterNextChange: ((writer: Runner) => void) | undefined;
  readonly #world: World;
  readonly #revisions = new Map<string, string>();

  constructor(world: World) {
    this.#world = world;
  }

  afterCall(call: StoreCall, result: unknown): Promise<void> | undefined {
    if (call.method === "write") return this.#readBack(call);
    if (call.method === "erase") return this.#noteDeletions(call);
    if (call.method !== "compareAndSet") return undefined;
    if (result) this.#noteState(call);
    return this.#world.releases.afterChange(call);
  }

  /** For a move to another store. */
  forget(): void {
    this.#revisions.clear();
    const { ledger } = this.#world;
    ledger.rows.clear();
    ledger.audit.length = 0;
    ledger.pause = "none";
    for (const { chosen } of ledger.requests.values()) chosen.clear();
  }

  #noteState({ parameters, by }: StoreCall): void {
    const { ledger, oracle, operator } = this.#world;
    const [key, , json] = parameters as [string, unknown, string];
    if (key.startsWith("audit:entry:")) oracle.audited(JSON.parse(json));
    if (key !== "pause") return;
    const isPaused = JSON.parse(json).current !== undefined;
    ledger.pause = isPaused ? "stored" : "none";
    this.#world.tell(`${by.name} ${isPaused ? "pauses" : "resumes"} the fleet`);
    oracle.ask("done", isPaused ? "pause" : "resume", operator.lastSteerer);
  }

  /** Looks for every failure, since the wrong one may have gone. */
  async #noteDeletions({ store, by }: StoreCall): Promise<void> {
    const { ledger, oracle } = this.#world;
    const left = new Set((await store.failures.get([...ledger.rows.keys()])).map(({ id }) => id));
    for (const row of [...ledger.rows.values()].filter(({ id }) => !left.has(id))) {
      this.#world.tell(`${by.name} deletes ${describe(row)}`);
      this.#revisions.delete(row.id);
      oracle.deleted(row, by as Runner);
      this.#changed(by as Runner);
    }
  }

  #changed(writer: Runner): void {
    const call = this.afterNextChange;
    this.afterNextChange = undefined;
    call?.(writer);
  }

  async #applyPatch({ failures }: StoreCall["store"], row: Row, before: Row, patch: string): Promise<void> {
    const { id, edits } = row;
    const [was, now] = await failures.messages([edits - 1, edits].map((each) => ({ id, edits: each })));
    const isKept = was && now && was.body.equals(before.body);
    const complaint = isKept ? enterPatch(row, patch, was, now) : `the patch has not kept what ${id} was`;
    this.#world.oracle.object("nothing is altered", complaint);
  }

  async #readBack({ store, parameters, by }: StoreCall): Promise<void> {
    const { ledger, oracle } = this.#world;
    const ids = new Set((parameters[0] as FailureWrite[]).map(({ failure }) => failure.id));
    const rows: Row[] = [];
    let isRequested = false;
    for (const failure of ids.size > 0 ? await store.failures.get([...ids]) : []) {
      if (this.#revisions.get(failure.id) === failure.revision) continue;
      this.#revisions.set(failure.id, failure.revision);
      const before = ledger.rows.get(failure.id);
      const isKnown = before?.edits === (failure.edits ?? 0);
      const body = isKnown ? before.body : ((await store.failures.messages([failure]))[0]?.body ?? Buffer.alloc(0));
      const items = isKnown ? before.items : this.#itemsIn(body).flatMap((item) => [item, ...ledger.madeOf(item)]);
      const row = rowOf(failure, body, items, by as Runner, before);
      const deeds = before ? row.history.slice(before.history.length) : [];
      const [patch] = ledger.patchesIn(deeds);
      if (before && patch) await this.#applyPatch(store, row, before, patch);
      else if (before && !isKnown) this.#applyEdit(row);
      isRequested ||= deeds.some((deed) => ledger.requests.has(deed.by ?? ""));
      if (describe(row) !== (before && describe(before))) this.#world.tell(`${by.name} stores ${describe(row)}`);
      rows.push(row);
    }
    this.writes.push(...rows);
    oracle.stored(rows);
    if (isRequested) this.#changed(by as Runner);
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
  const { id, state, fault, source, edits = 0, deaths = 0, attempts, history = [], isClaimed } = failure;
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
    path: fault.path,
    found: fault.found,
    attempts,
    history,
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
