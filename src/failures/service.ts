import type { Fault } from "../base/fault.ts";
import { OperatorError } from "../base/operator-error.ts";
import type { Inspection } from "../core/inspection/inspection.ts";
import type { Inspector } from "../core/inspection/inspector.ts";
import type { Match } from "../core/inspection/match.ts";
import { mayKill } from "../core/inspection/stored-failure.ts";
import { Mask } from "../core/masking/mask.ts";
import { FAILURE_STATES, type Failure, UNRESOLVED_STATES } from "../io/stores/failure.ts";
import type { FailureStore } from "../io/stores/failure-store.ts";
import type { Store } from "../io/stores/store.ts";
import { type Edit, type Found, findFailure, saveEdit } from "./edit.ts";
import { editedMessage } from "./edited-message.ts";
import { maskOfOtherEditions } from "./editions.ts";
import type { Filter } from "./filter.ts";
import { GroupReader } from "./group-reader.ts";
import { isBeingTried } from "./jobs/actions.ts";
import { historyOf, progressOf, revise } from "./lifecycle.ts";
import { listPage } from "./list-page.ts";
import { maskedFailure } from "./masked.ts";
import { needsSearcher } from "./matching.ts";
import { RankedSearch } from "./ranked-search.ts";
import type { OwnSources } from "./reprocessor.ts";
import { type Searcher, select } from "./selection.ts";
import { withMessages } from "./stored-messages.ts";
import { type TimeRange, timeAfter } from "./time-range.ts";
import { type ImportCounts, importRecords } from "./transfer.ts";
import { type RankedGroup, rankedGroups } from "./urgency.ts";

export interface FailureDetail {
  failure: Failure;
  edition: number;
  message: Inspection;
}

export interface FailurePage extends TimeRange {
  failures: (Failure & { messageId?: string; preview: string; match?: Match })[];
  total: number;
  examined: number;
  cursor?: string;
}

export interface FailureServiceSetup extends OwnSources {
  store: Store;
  /** That of the registry in force. */
  inspector(): Inspector;
}

/** What people see of stored failures, and do to one. What today's registry marks as sensitive is hidden, however old the failure. */
export class FailureService {
  readonly #store: FailureStore;
  readonly #groups: GroupReader;
  readonly #setup: FailureServiceSetup;

  constructor(setup: FailureServiceSetup) {
    this.#store = setup.store.failures;
    this.#groups = new GroupReader(this.#store);
    this.#setup = setup;
  }

  get #inspector(): Inspector {
    return this.#setup.inspector();
  }

  readonly searcher: Searcher = () => this.#inspector;

  async groups(): Promise<RankedGroup[]> {
    return rankedGroups(await this.#groups.read(this.#inspector));
  }

  /** Newest first. A search covers every state, and gives whole values before parts of them. */
  async page(filter: Filter, limit: number, from?: string): Promise<FailurePage> {
    const store = this.#store;
    const selection = await select(store, filter, filter.search === undefined ? UNRESOLVED_STATES : FAILURE_STATES);
    const { searcher } = this;
    const isIndexComplete = async (): Promise<boolean> =>
      (await store.unindexed(this.#setup.reprocessor.indexScheme, 1)).length === 0;
    const { hits, examined, cursor } = await (selection.filter.search === undefined || selection.filter.ids
      ? listPage(store, selection, searcher, limit, from)
      : new RankedSearch({ store, searcher, isIndexComplete }, selection, limit).page(from));
    const matches = new Map(hits.map(({ failure, match }) => [failure, match]));
    const failures: FailurePage["failures"] = [];
    for await (const [failure, message] of withMessages(store, [...matches.keys()])) {
      const inspector = this.#inspector;
      const view = inspector.view(message, { failure, others: await maskOfOtherEditions(store, failure, inspector) });
      failures.push({
        ...maskedFailure({ ...failure, history: undefined }, view.mask),
        messageId: view.mask.label(message.properties.messageId),
        preview: view.preview(),
        match: matches.get(failure),
      });
    }
    const { since, until = needsSearcher(selection.filter) ? timeAfter(selection.lastId) : undefined } =
      selection.filter;
    return { failures, total: selection.total, examined, cursor, since, until };
  }

  async show(id: string, edition?: number): Promise<FailureDetail> {
    const found = await findFailure(this.#store, id, edition);
    return {
      ...(await this.#detail(found, edition ?? found.failure.edits ?? 0)),
      ...(edition === undefined ? {} : { edition }),
    };
  }

  /** Shows it unmasked, once the history has recorded who asked. Only a process that `mayDie` decodes a CRASH_LOOP. */
  async reveal(id: string, by: string, edition?: number, { mayDie = false } = {}): Promise<FailureDetail> {
    const { failure, message } = await findFailure(this.#store, id, edition);
    const write = revise(failure, {}, { action: "revealed", by });
    if (isBeingTried(failure) || !(await this.#store.write([write]))[0]) {
      throw new OperatorError("conflict", `Failure ${id} is being worked on; try again in a moment`);
    }
    return {
      failure: write.failure,
      edition: edition ?? failure.edits ?? 0,
      message: this.#inspector.view(message, { reveal: true, failure, edition, mayDie }).inspect(),
    };
  }

  /** A dry run shows what the edited message would come to, and stores nothing. */
  async edit(
    id: string,
    edit: Edit,
    by: string,
    dryRun: boolean,
    announce?: () => Promise<void>,
  ): Promise<FailureDetail> {
    const edited = this.#edited(await findFailure(this.#store, id), edit);
    if (dryRun) return this.#detail(edited, undefined);
    const saved = await saveEdit(this.#store, edited, edit, by, this.#setup, announce);
    return this.#detail(saved, saved.failure.edits);
  }

  /** The fault that the edit would meet before any handler or destination. Stores nothing. */
  async faultOfEdit({ failure, message }: Found, edit: Edit): Promise<Fault | undefined> {
    const progress = { ...progressOf(failure), handled: false };
    const edited = this.#edited({ failure, message }, edit).message;
    const fault = this.#setup.reprocessor.dryRun(edited, progress).find(Boolean);
    if (!fault || !edited.body.equals(message.body)) return fault;
    return (await maskOfOtherEditions(this.#store, failure, this.#inspector))?.fault(fault) ?? fault;
  }

  /** Stores message records as failures, and publishes nothing. */
  import(chunks: AsyncIterable<Buffer>, by: string): Promise<ImportCounts> {
    return importRecords(chunks, this.#setup.store, this.#setup, by);
  }

  #edited({ failure, message }: Found, edit: Edit): Found {
    return { failure, message: editedMessage(message, edit, this.#inspector.pipeline, !mayKill(failure)) };
  }

  /** `edition` is the one that `message` is, and undefined for one that is not stored. */
  async #detail({ failure, message }: Found, edition: number | undefined): Promise<FailureDetail> {
    const { edits = 0 } = failure;
    const inspector = this.#inspector;
    const isStored = edition !== undefined;
    const others = await maskOfOtherEditions(this.#store, failure, inspector, edition ?? edits + 1);
    // To mask a typed text by the stored values would confirm a guess.
    const view = inspector.view(message, { failure, edition, ...(isStored ? { others } : { mayDie: true }) });
    // The fault and the history may quote any of its messages.
    const mask = others && !isStored ? Mask.joining(inspector.masker.paths, [view.mask, others]) : view.mask;
    const shown = maskedFailure({ ...failure, history: historyOf(failure) }, mask);
    return { failure: shown, edition: edits, message: view.inspect() };
  }
}
