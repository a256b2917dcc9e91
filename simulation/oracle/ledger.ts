import { endsEarly } from "../model/fates.ts";
import type { Edition } from "../model/registry.ts";
import { DESTINATIONS, type DestinationSpec, type Label, type Setup, typesOf } from "../model/setup.ts";
import { type Actor, type Deed, type Item, latest, type Release, type Request, type Row, sourcesOf } from "./facts.ts";

/** By then every worker has loaded a new registry. */
export const LOADED_MS = 1500;

/** All that has been seen to happen, and what follows from it. */
export class Ledger {
  readonly setup: Setup;
  readonly items = new Map<number, Item>();
  readonly rows = new Map<string, Row>();
  readonly releases = new Map<string, Release>();
  /** By the name that each goes by. */
  readonly requests = new Map<string, Request>();
  readonly audit: Deed[] = [];
  /** Who deleted each failure, by its id. */
  readonly deleted = new Map<string, Actor>();
  /** It is `reported` once a person has been told that every worker has stopped. */
  pause: "none" | "stored" | "reported" = "none";
  isStoreUp = true;
  /** Set while a person hands failures to another source, or brings them in from elsewhere. */
  isTransferring = false;
  /** Once it is set, the product's idea of a message's age may be wrong. */
  hasClockStepped = false;
  readonly #clock: () => number;
  #edition: Edition;
  #changedAt = 0;

  constructor(setup: Setup, edition: Edition, clock: () => number) {
    this.setup = setup;
    this.#edition = edition;
    this.#clock = clock;
  }

  get now(): number {
    return this.#clock();
  }

  /** The folder's registry or, with managed releases, the active one. */
  get edition(): Edition {
    return this.#edition;
  }

  set edition(edition: Edition) {
    if (edition !== this.#edition) this.unsettle();
    this.#edition = edition;
  }

  /** From now on, and for a while, a worker may have an older registry. */
  unsettle(): void {
    this.#changedAt = this.now;
  }

  /** Whether the item's last try began when every worker had the registry of today. */
  isLoadedFor({ startedAt }: Item): boolean {
    return this.isStoreUp && startedAt >= this.#changedAt + LOADED_MS;
  }

  /** Whether `unknownTypes: forward` may have applied to the item's last try. Only Refund is ever unknown. */
  mayBeForwarded(item: Item): boolean {
    if (this.setup.unknownTypes !== "forward" || latest(item).type !== "Refund") return false;
    return this.edition.newest.Refund === 0 || !this.isLoadedFor(item);
  }

  /** Whether any registry so far has had a sensitive mark. */
  get mayMask(): boolean {
    return [this, ...this.releases.values()].some(({ edition }) => edition.marks.length > 0);
  }

  /** The patch behind each edit that a patch made. */
  patchesIn(deeds: readonly Deed[]): string[] {
    return deeds.flatMap(({ action, by = "" }) => (action === "edited" && this.requests.get(by)?.patch) || []);
  }

  rowsOf(item: Item): Row[] {
    return [...this.rows.values()].filter(({ items }) => items.includes(item));
  }

  madeOf(item: Item): Item[] {
    return [...this.items.values()].filter(({ maker }) => maker === item);
  }

  twinsOf(item: Item): Item[] {
    if (!this.setup.deduplicates || item.identity === undefined) return [];
    return [...this.items.values()].filter((each) => each !== item && each.identity === item.identity);
  }

  /** Whether a person has replayed or edited it. */
  wasAskedFor(item: Item): boolean {
    return this.rowsOf(item).some(({ actions }) => actions.includes("replayed") || actions.includes("edited"));
  }

  /** Those of the actor's destinations that take the item. */
  takersOf(item: Item, { destinations }: Actor): Label[] {
    const { type, fate } = latest(item);
    return destinations.filter((label) => {
      const { versions, when } = specOf(label);
      if (endsEarly(fate) && versions?.Order !== "1") return false;
      return (typesOf(label, this.setup)?.includes(type) ?? true) && (!when || item.serial % 2 === 0);
    });
  }

  /** Who, under the actor's config, has had neither the item nor one of `standIns`. */
  owed(item: Item, actor: Actor, standIns = this.twinsOf(item)): string[] {
    const ours = [item, ...standIns.filter((twin) => sourcesOf(twin).some((each) => sourcesOf(item).includes(each)))];
    const confirms = ours.flatMap((each) => each.confirms);
    const isHandled = ours.some(({ handlings }) => handlings.length > 0);
    const waiting = this.takersOf(item, actor).filter((label) => !confirms.some((each) => each.label === label));
    return this.hasHandler(item) && !isHandled ? ["its handler", ...waiting] : waiting;
  }

  hasHandler(item: Item): boolean {
    const { type, fate } = latest(item);
    return this.setup.handlers !== "none" && (type === "Order" || type === "Line") && !endsEarly(fate);
  }
}

export function specOf(label: Label): DestinationSpec {
  return DESTINATIONS[label];
}
