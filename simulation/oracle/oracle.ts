import { type Actor, type Deed, type Item, isOpen, type Output, type Row } from "./facts.ts";
import type { Ledger } from "./ledger.ts";
import { leaveLine } from "./lines.ts";
import { BrokenPromise, type Complaint, type Moments } from "./rule.ts";
import { RULES } from "./rules.ts";

/** Enters what happens in the ledger, and asks every rule about it. It imports nothing of the product. */
export class Oracle {
  readonly ledger: Ledger;
  /** The first one. */
  broken: BrokenPromise | undefined;

  constructor(ledger: Ledger) {
    this.ledger = ledger;
  }

  object(promise: string, complaint: Complaint): void {
    if (complaint) this.broken ??= new BrokenPromise(promise, complaint);
  }

  ask<Moment extends keyof Moments>(moment: Moment, ...told: Moments[Moment]): void {
    for (const rule of RULES) {
      const check = rule[moment] as ((ledger: Ledger, ...told: Moments[Moment]) => Complaint) | undefined;
      this.object(rule.promise, check?.(this.ledger, ...told));
    }
  }

  handedOut(item: Item, to: Actor, from: string): void {
    this.ask("handedOut", item, to);
    // The last holder is stopping, and has given it back unsure of what the store has.
    if (item.holder && !this.ledger.isStoreUp) item.crashes++;
    item.holder = to;
    item.cameFrom.push(from);
    item.takenAt ??= this.ledger.now;
    this.#start(item);
  }

  offered(item: Item, by: Actor): void {
    this.ask("offered", item, by);
    item.after.clear();
    if (item.offeredAt < item.startedAt) item.offeredAt = this.ledger.now;
  }

  confirmed(item: Item, output: Output): void {
    this.ask("confirmed", item, output);
    item.confirms.push(output);
    // What a person sent stays stored when the queue drops it.
    if (output.isDropped && this.ledger.wasAskedFor(item)) this.setBack(item, true);
    this.#noteIfThrough(item, output.by);
  }

  handled(item: Item, by: Actor): void {
    this.ask("handled", item, by);
    item.handlings.push({ by, at: this.ledger.now, edition: item.contents.length - 1 });
    this.#noteIfThrough(item, by);
  }

  setBack(item: Item, isForGood: boolean): void {
    item.setbacks++;
    item.isTurnedDown ||= isForGood;
  }

  acknowledged(item: Item, by: Actor): void {
    Object.assign(item, { holder: undefined, isQueued: false });
    this.#settle(item, by);
    this.ask("acknowledged", item, by);
  }

  /** The rows of one write. */
  stored(rows: readonly Row[]): void {
    const { ledger } = this;
    const changes = rows.map((row) => {
      const before = ledger.rows.get(row.id);
      return { row, before, deeds: before ? row.history.slice(before.history.length) : [] };
    });
    for (const row of rows) ledger.rows.set(row.id, row);
    for (const { before, row, deeds } of changes) {
      for (const { by = "" } of deeds) ledger.requests.get(by)?.taken.add(row.id);
      for (const item of row.items) {
        item.storedAt ??= ledger.now;
        // What was deleted before its acknowledgement may come back.
        if (!before && item.isQueued) item.isDeleted = false;
        if (row.claimant && row.claimant !== before?.claimant) this.#start(item);
        if (before?.state === "archived" && row.state !== "archived") item.restoredAt = ledger.now;
        if (before && before.source !== row.source) item.source = row.source;
        if (!before && item.comingKey) Object.assign(item, { key: item.comingKey, comingKey: undefined });
        if (!isOpen(row) || (before?.claimant && !row.claimant)) this.#settle(item, row.writer);
      }
    }
    for (const change of changes) this.ask("stored", change);
  }

  /** A job's selection is fixed by then. */
  audited(entry: Deed): void {
    const { audit, requests, rows } = this.ledger;
    const request = requests.get(entry.by ?? "");
    audit.push(entry);
    for (const row of rows.values()) if (request?.mayBeMeant(row)) request.chosen.add(row.id);
  }

  deleted(row: Row, by: Actor): void {
    const { ledger } = this;
    const request = [...ledger.requests.values()].findLast(
      ({ action, chosen, taken, limit = Infinity }) => action === "delete" && chosen.has(row.id) && taken.size < limit,
    );
    this.ask("deleted", row, request);
    request?.taken.add(row.id);
    ledger.rows.delete(row.id);
    ledger.deleted.set(row.id, by);
    for (const item of isOpen(row) ? row.items : []) {
      item.isDeleted ||= !ledger.rowsOf(item).some(isOpen);
      leaveLine(ledger, item);
      item.key = undefined;
    }
  }

  /** A stop that cannot reach the store is no better than a kill. */
  exited(actor: Actor, isClean: boolean): void {
    const isCrash = !isClean || !this.ledger.isStoreUp;
    if (isCrash) this.claimsMayLapse(actor);
    else this.ask("stoppedCleanly", actor);
    for (const item of this.ledger.items.values()) {
      if (item.holder !== actor) continue;
      item.holder = undefined;
      if (isCrash) item.crashes++;
    }
  }

  /** Those of one actor, or all. */
  claimsMayLapse(of?: Actor): void {
    for (const { claimant, items } of this.ledger.rows.values())
      if (claimant && claimant === (of ?? claimant)) for (const item of items) item.crashes++;
  }

  /** Deduplication lets everything pass while the store is down, and claims cannot be renewed. */
  storeIs(isUp: boolean): void {
    const { ledger } = this;
    ledger.isStoreUp = isUp;
    ledger.unsettle();
    this.claimsMayLapse();
    for (const item of ledger.items.values())
      if (item.holder || ledger.rowsOf(item).some(({ claimant }) => claimant)) item.mayBeForgotten = true;
  }

  #start(item: Item): void {
    item.startedAt = this.ledger.now;
    item.mayBeForgotten ||= !this.ledger.isStoreUp;
  }

  #noteIfThrough(item: Item, by: Actor): void {
    if (this.ledger.owed(item, by).length === 0) item.through ??= { at: this.ledger.now, by };
  }

  #settle(item: Item, by: Actor): void {
    item.endedAt.push(this.ledger.now);
    if (!this.ledger.rowsOf(item).some(isOpen)) this.#noteIfThrough(item, by);
  }
}
