import { setImmediate as nextTurn } from "node:timers/promises";
import type { Inspection } from "../inspect/inspection.ts";
import type { Inspector } from "../inspect/inspector.ts";
import { MASKED } from "../inspect/mask.ts";
import { Declined } from "../problems.ts";
import { type Failure, type FailureGroup, UNRESOLVED_STATES } from "../store/failure.ts";
import type { FailureStore } from "../store/failure-store.ts";
import { type Edit, editedMessage, type Found, findFailure, saveEdit } from "./edit.ts";
import type { Filter } from "./filter.ts";
import { isBeingTried } from "./jobs/actions.ts";
import { historyOf, revise } from "./lifecycle.ts";
import { readPage, select } from "./selection.ts";
import { withMessages } from "./stored-messages.ts";

/** A search answers after this long with what it has, and a cursor. */
const SEARCH_BUDGET_MS = 50;
const SEARCH_CHUNK = 200;

export interface FailureDetail {
  failure: Failure;
  edition: number;
  message: Inspection;
}

export interface FailurePage {
  failures: (Failure & { messageId?: string; preview: string })[];
  total: number;
  examined: number;
  cursor?: string;
}

export function unresolvedCount({ counts }: FailureGroup): number {
  return UNRESOLVED_STATES.reduce((sum, state) => sum + counts[state], 0);
}

/** Most unresolved first. */
export function byUrgency(a: FailureGroup, b: FailureGroup): number {
  return unresolvedCount(b) - unresolvedCount(a) || b.lastSeenAt - a.lastSeenAt || a.id.localeCompare(b.id);
}

/** Stored failures as people see them. What today's registry marks as sensitive is hidden, however old the failure. */
export class FailureDesk {
  readonly #store: FailureStore;
  readonly #inspector: Inspector;

  constructor(store: FailureStore, inspector: Inspector) {
    this.#store = store;
    this.#inspector = inspector;
  }

  async groups(): Promise<FailureGroup[]> {
    const { paths } = this.#inspector.masker;
    const isTelling = (text: string): boolean => paths.names.some((name) => text.includes(`"${name}"`));
    return (await this.#store.groups()).sort(byUrgency).map((group) => ({
      ...group,
      values: paths.covers(group.path)
        ? []
        : group.values.map(({ value, count }) => ({ value: isTelling(value) ? MASKED : value, count })),
    }));
  }

  /** Newest first. */
  async page(filter: Filter, limit: number, from?: string): Promise<FailurePage> {
    const selection = await select(this.#store, filter, UNRESOLVED_STATES);
    const deadline = performance.now() + SEARCH_BUDGET_MS;
    const found: Failure[] = [];
    let [cursor, examined] = [from, 0];
    do {
      const range = {
        limit: filter.search === undefined ? limit - found.length : SEARCH_CHUNK,
        cursor,
        newestFirst: true,
      };
      const page = await readPage(this.#store, selection, range, (message, text) =>
        this.#inspector.mentions(message, text),
      );
      found.push(...page.failures);
      [cursor, examined] = [page.cursor, examined + page.examined];
      await nextTurn();
    } while (cursor !== undefined && found.length < limit && performance.now() < deadline);

    const failures: FailurePage["failures"] = [];
    for await (const [failure, message] of withMessages(this.#store, found.slice(0, limit))) {
      const mask = this.#inspector.masker.maskOf(message);
      const row = { ...failure, fault: mask.fault(failure.fault), history: undefined };
      failures.push({
        ...row,
        messageId: message.properties.messageId,
        preview: this.#inspector.preview(message, mask),
      });
    }
    return { failures, total: selection.total, examined, cursor: found.length > limit ? found[limit - 1]?.id : cursor };
  }

  async show(id: string, edition?: number): Promise<FailureDetail> {
    const found = await findFailure(this.#store, id, edition);
    return { ...(await this.#detail(found)), ...(edition === undefined ? {} : { edition }) };
  }

  /** Shows it unmasked, once the history has recorded who asked. */
  async reveal(id: string, by: string, edition?: number): Promise<FailureDetail> {
    const { failure, message } = await findFailure(this.#store, id, edition);
    const write = revise(failure, {}, { action: "revealed", by });
    if (isBeingTried(failure) || !(await this.#store.write([write]))[0]) {
      throw new Declined("conflict", `Failure ${id} is being worked on; try again in a moment`);
    }
    return {
      failure: write.failure,
      edition: edition ?? failure.edits ?? 0,
      message: this.#inspector.inspect(message, { reveal: true }),
    };
  }

  /** A dry run shows what the edited message would come to, and stores nothing. */
  async edit(id: string, edit: Edit, by: string, dryRun: boolean): Promise<FailureDetail> {
    const found = await findFailure(this.#store, id);
    return this.#detail(
      dryRun ? { ...found, message: editedMessage(found.message, edit) } : await saveEdit(this.#store, found, edit, by),
    );
  }

  async #detail({ failure, message }: Found): Promise<FailureDetail> {
    const { id, edits = 0, fault } = failure;
    const { masker } = this.#inspector;
    // The fault and the history may quote any of its messages.
    const all = masker.paths.isEmpty
      ? []
      : await this.#store.messages(Array.from({ length: edits + 1 }, (_, at) => ({ id, edits: at })));
    const masks = all.flatMap((each) => (each ? masker.maskOf(each) : []));
    const history = historyOf(failure).map((entry) => ({
      ...entry,
      detail:
        entry.detail && masks.reduce((left, mask) => mask.fault(left), { ...fault, message: entry.detail }).message,
    }));
    const shown = { ...failure, history, fault: masks.reduce((left, mask) => mask.fault(left), fault) };
    return { failure: shown, edition: edits, message: this.#inspector.inspect(message) };
  }
}
