import { messageOf } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import { Ticker } from "../base/timers.ts";
import { createLease, type Lease } from "../io/stores/lease.ts";
import { type Digest, withNotices } from "./notice.ts";
import { type Seen, Survey, type SurveySetup } from "./survey.ts";
import { SEND_TIMEOUT_MS, type Webhook } from "./webhook.ts";

const [SHORTEST_POLL_MS, LONGEST_POLL_MS] = [100, 2000];
/** News waits this long for company, so that one incident makes one message. */
const GATHER_MS = 4000;
const LEASE_MS = 2 * SEND_TIMEOUT_MS;
const MOST_ATTEMPTS = 10;
const LONGEST_BACKOFF_MS = 300_000;
const NOTHING: Digest = { notices: [], more: {} };

/** One value in the store, so that news is marked as seen and put in the outbox in a single write. */
interface Ledger {
  seen?: Seen;
  outbox: Digest;
  /** When the outbox got its first notice. */
  filledAt: number;
  sentAt: number;
}

export interface NotifierSetup extends SurveySetup {
  log: Log;
}

/**
 * Keeps one webhook informed. Of a fleet's processes, the one that holds the lease does the work. News leaves the
 * outbox only after the webhook has accepted it, so a kill may repeat a message and cannot lose one.
 */
export class Notifier {
  readonly #webhook: Webhook;
  readonly #setup: NotifierSetup;
  readonly #key: string;
  readonly #lease: Lease;
  readonly #survey: Survey;
  readonly #intervalMs: number;
  readonly #pollMs: number;
  readonly #stopping = new AbortController();
  readonly #ticker: Ticker;
  #isLeader = false;
  #attempts = 0;
  #retryAt = 0;
  #outage: { since: number; isTold: boolean } | undefined;

  constructor(webhook: Webhook, setup: NotifierSetup) {
    this.#webhook = webhook;
    this.#setup = setup;
    this.#key = `notifications:${webhook.id}`;
    this.#lease = createLease(setup.store.state, this.#key, LEASE_MS);
    this.#survey = new Survey(setup);
    this.#intervalMs = setup.config.notifications.intervalSeconds * 1000;
    this.#pollMs = Math.min(LONGEST_POLL_MS, Math.max(SHORTEST_POLL_MS, this.#intervalMs / 4));
    const step = (): Promise<void> => this.#step(Math.min(GATHER_MS, this.#intervalMs));
    this.#ticker = new Ticker(step, () => {}, this.#pollMs);
  }

  /** For a process that ends by itself: a last look, which waits for no further news. Never rejects. */
  async finish(): Promise<void> {
    await this.#ticker.stop();
    await this.#step(0);
  }

  /** What is unsent stays in the store, for the next process. */
  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#ticker.stop();
    await this.#lease.release().catch(() => {});
  }

  async #step(gatherMs: number): Promise<void> {
    try {
      this.#isLeader = await this.#lease.hold();
      if (this.#isLeader) await this.#lead(gatherMs);
      else this.#survey.interrupt();
      this.#outage = undefined;
    } catch (error) {
      this.#setup.log.debug({ reason: messageOf(error) }, "cannot look for news to send");
      this.#survey.interrupt();
      await this.#reportOutage();
    }
  }

  async #lead(gatherMs: number): Promise<void> {
    const { state } = this.#setup.store;
    const stored = await state.get(this.#key);
    const before: Ledger = stored ? JSON.parse(stored) : { outbox: NOTHING, filledAt: 0, sentAt: 0 };
    const { seen, notices } = await this.#survey.take(before.seen);
    const isFirst = before.outbox.notices.length === 0 && notices.length > 0;
    const filledAt = isFirst ? Date.now() : before.filledAt;
    const ledger: Ledger = { ...before, seen, outbox: withNotices(before.outbox, notices), filledAt };
    const json = JSON.stringify(ledger);
    if (json !== stored && !(await state.compareAndSet(this.#key, stored, json))) return;
    if (notices.length > 0 && this.#attempts >= MOST_ATTEMPTS) this.#attempts = 0;
    const dueAt = Math.max(filledAt + gatherMs, ledger.sentAt + this.#intervalMs);
    if (ledger.outbox.notices.length === 0 || Date.now() < dueAt) return;
    if (!(await this.#lease.hold()) || !(await this.#send(ledger.outbox))) return;
    await state.compareAndSet(this.#key, json, JSON.stringify({ ...ledger, outbox: NOTHING, sentAt: Date.now() }));
  }

  /** Nothing can be agreed without the store, so the process that led last speaks for the fleet. */
  async #reportOutage(): Promise<void> {
    this.#outage ??= { since: Date.now(), isTold: false };
    const { since, isTold } = this.#outage;
    if (!this.#isLeader || isTold || Date.now() - since < this.#setup.config.notifications.stalledSeconds * 1000)
      return;
    const text = "The store cannot be used. A worker stalls at its next failure, and no other news can be sent.";
    this.#outage.isTold = await this.#send({
      notices: [{ kind: "store", at: since, text, page: "overview" }],
      more: {},
    });
  }

  /** False when it was not accepted, or it is not yet time to try again. */
  async #send(digest: Digest): Promise<boolean> {
    const { signal } = this.#stopping;
    if (this.#attempts >= MOST_ATTEMPTS || Date.now() < this.#retryAt) return false;
    const reason = await this.#webhook.send(digest, signal);
    if (reason === undefined) this.#attempts = 0;
    if (reason === undefined || signal.aborted) return reason === undefined;
    this.#retryAt = Date.now() + Math.min(LONGEST_BACKOFF_MS, this.#pollMs * 2 ** this.#attempts);
    const fields = { webhook: this.#webhook.label, reason, attempts: ++this.#attempts };
    const { log } = this.#setup;
    if (this.#attempts < MOST_ATTEMPTS) log.warn(fields, "a notification was not accepted; trying again");
    else log.error(fields, "a notification was not accepted; it is kept, and goes out with the next one");
    return false;
  }
}
