import { setMaxListeners } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { messageOf } from "../../../../base/fault.ts";
import { OUTAGE_RETRY_MS } from "../../../../base/outage.ts";
import { SetupError } from "../../../../base/problems.ts";
import { tlsOptions } from "../../../tls.ts";
import type { TransportContext } from "../../transport.ts";
import { addressOfTopic, type ConnectionOptions } from "../options.ts";
import { BrokerError, type Call, isError } from "./calls.ts";
import { Connection, Refusal, type Security } from "./connection.ts";
import { type Metadata, metadata } from "./data-calls.ts";
import { Troubles } from "./troubles.ts";

export const PATIENCE_MS = 10_000;
const REFRESH_MS = 5000;
/** A topic that was just made takes a moment to reach every broker. */
const MISSING_AFTER_MS = 2000;
const REMEDIES: Readonly<Record<string, string>> = {
  TOPIC_AUTHORIZATION_FAILED: "give the user Read on a source's topic, and Write on a destination's",
  GROUP_AUTHORIZATION_FAILED: "give the user Read on the group",
  CLUSTER_AUTHORIZATION_FAILED: "give the user Write on the topic, or IdempotentWrite on the cluster",
  INCONSISTENT_GROUP_PROTOCOL: "another program consumes in this group, so give the worker a group of its own",
  INVALID_SESSION_TIMEOUT: "set sessionTimeoutMs within the broker's group.min and group.max.session.timeout.ms",
  INVALID_TOPIC_EXCEPTION: "choose another topic",
};

/** The cause and remedy of what waiting cannot fix. */
export function refusalOf(error: unknown): string | undefined {
  if (error instanceof Refusal) return error.message;
  return error instanceof BrokerError && REMEDIES[error.type] ? `${error.message}; ${REMEDIES[error.type]}` : undefined;
}

/** A topic never loses partitions, so the broker that says so is behind the others. */
function isOutdated(answer: Metadata, known: Metadata | undefined): boolean {
  return answer.topicId === known?.topicId && answer.partitions.length < known.partitions.length;
}

/** The connections of one endpoint, and what the brokers last said of its topic. */
export class Cluster {
  readonly address: string;
  readonly topic: string;
  readonly troubles: Troubles;
  /** Undefined until the topic has been found, and while it is missing. */
  layout: Metadata | undefined;
  readonly #options: ConnectionOptions;
  readonly #context: TransportContext;
  readonly #patienceMs: number;
  readonly #connections = new Map<string, Connection>();
  readonly #closed = new AbortController();
  #security: Security | undefined;
  #brokers: string[];
  #refreshing: Promise<void> | undefined;
  #mayCreate = false;
  #missing: { since: number; isSure: boolean } | undefined;

  constructor(options: ConnectionOptions, context: TransportContext, patienceMs = PATIENCE_MS) {
    this.address = addressOfTopic(options);
    this.topic = options.topic;
    this.troubles = new Troubles(this.address, context.log);
    this.#options = options;
    this.#context = context;
    this.#patienceMs = patienceMs;
    this.#brokers = options.brokers;
    setMaxListeners(0, this.#closed.signal);
  }

  get isClosed(): boolean {
    return this.#closed.signal.aborted;
  }

  get isTopicMissing(): boolean {
    return this.#missing?.isSure === true;
  }

  get missingTopic(): string {
    return `the topic "${this.topic}" does not exist; create it, as with kafka-topics.sh --create --topic ${this.topic}`;
  }

  /** Waits out an outage until the topic is found or sure to be missing, and keeps `layout` fresh from then on. */
  async open(): Promise<void> {
    for (;;) {
      await this.refresh().catch((error: unknown) => this.throwIfRefused(error));
      if (this.isClosed) throw new Error(`${this.address} was closed`);
      if (this.layout || this.isTopicMissing) break;
      if (this.#missing && !this.#mayCreate) {
        this.#context.log.warn({ address: this.address }, "the topic does not exist; the broker may create it");
        this.#mayCreate = true;
      }
      await this.sleep(OUTAGE_RETRY_MS);
    }
    void this.#keepFresh();
  }

  throwIfRefused(error: unknown): void {
    if (error instanceof SetupError) throw error;
    const message = refusalOf(error);
    if (message) throw new SetupError([{ file: this.address, message }]);
  }

  /** Asks one broker after another until one answers. */
  refresh(): Promise<void> {
    this.#refreshing ??= this.#refresh().finally(() => {
      this.#refreshing = undefined;
    });
    return this.#refreshing;
  }

  /** After a failure: pauses, and learns of new leaders. Never rejects. */
  async recover(): Promise<void> {
    await this.sleep(OUTAGE_RETRY_MS);
    await this.refresh().catch(() => {});
  }

  /** Throws while the partition has none. */
  leaderOf(partition: number): string {
    const leader = this.layout?.partitions[partition]?.leader;
    if (leader !== undefined) return leader;
    throw new Error(this.isTopicMissing ? this.missingTopic : `partition ${partition} of ${this.topic} has no leader`);
  }

  /** A broker answers a connection's requests one by one, so each `purpose` that may be kept waiting has its own. */
  async call<Answer>(broker: string, call: Call<Answer>, purpose = "", patienceMs = this.#patienceMs): Promise<Answer> {
    if (this.isClosed) throw new Error(`${this.address} was closed`);
    const key = `${broker} ${purpose}`;
    let connection = this.#connections.get(key);
    if (!connection || connection.isClosed) {
      const { tls, sasl } = this.#options;
      this.#security ??= { sasl, tls: tls ? tlsOptions(tls === true ? {} : tls, this.#context.baseDir) : undefined };
      connection = new Connection(broker, this.#security, this.#patienceMs);
      this.#connections.set(key, connection);
    }
    return connection.call(call, patienceMs);
  }

  /** The broker that answers is asked first next time. */
  async callAny<Answer>(call: Call<Answer>): Promise<Answer> {
    const errors: unknown[] = [];
    for (const broker of this.#brokers) {
      try {
        const answer = await this.call(broker, call);
        this.#brokers = [...new Set([broker, ...this.#brokers])];
        return answer;
      } catch (error) {
        errors.push(error);
      }
    }
    throw errors.find((error) => error instanceof Refusal) ?? errors[0];
  }

  /** Ends early at `close`. */
  async sleep(ms: number): Promise<void> {
    await delay(ms, undefined, { signal: this.#closed.signal }).catch(() => {});
  }

  close(): void {
    this.#closed.abort();
    for (const connection of this.#connections.values()) connection.close();
  }

  async #refresh(): Promise<void> {
    try {
      const answer = await this.callAny(metadata(this.topic, this.#mayCreate));
      this.#brokers = [...new Set([this.#brokers[0] as string, ...answer.brokers, ...this.#options.brokers])];
      const error = answer.errorCode === 0 ? undefined : new BrokerError(answer.errorCode);
      if (isError(error, "UNKNOWN_TOPIC_OR_PARTITION")) {
        const since = this.#missing?.since ?? performance.now();
        [this.layout, this.#missing] = [undefined, { since, isSure: performance.now() - since >= MISSING_AFTER_MS }];
      } else if (error) throw error;
      else if (!isOutdated(answer, this.layout)) [this.layout, this.#missing] = [answer, undefined];
      this.troubles.clear("cluster");
    } catch (error) {
      this.#missing = undefined;
      if (!this.isClosed) this.troubles.note("cluster", refusalOf(error) ?? messageOf(error));
      throw error;
    }
  }

  async #keepFresh(): Promise<void> {
    while (!this.isClosed) {
      await this.sleep(this.troubles.first === undefined ? REFRESH_MS : OUTAGE_RETRY_MS);
      await this.refresh().catch(() => this.recover());
    }
  }
}
