import type { ZodType } from "zod";
import type { Fault } from "../../base/fault.ts";
import type { Log } from "../../base/log.ts";
import type { Message } from "../../core/messages/message.ts";
import type { Finding } from "../finding.ts";

/** A way of moving bytes. `Options` are the keys beside `transport` in a config's source or destination. */
export interface Transport<SourceOptions = unknown, DestinationOptions = unknown> {
  readonly name: string;
  readonly sourceOptions: ZodType<SourceOptions>;
  readonly destinationOptions: ZodType<DestinationOptions>;
  /** Set when two processes that read one source would both get each message. `processes` must then be 1. */
  readonly needsOneConsumer?: boolean;
  /**
   * Whether the broker gives each key of such a source to one consumer at a time, so that `ordering` allows several
   * processes. When a key moves on, the deliveries that its last consumer still holds must turn `isRevoked`.
   */
  sharesByKey?(options: SourceOptions): boolean;
  /** Set when a message's body has to be JSON. A destination in XML or a binary format is then refused. */
  readonly holdsOnlyJson?: boolean;
  /** Set when a destination keeps the properties `tombstone` and `recordKey`. No other is sent a tombstone unasked. */
  readonly holdsTombstones?: boolean;
  /** Does no I/O; `start` connects. */
  createSource(options: SourceOptions, context: TransportContext): Source;
  /** Does no I/O; `open` connects. */
  createDestination(options: DestinationOptions, context: TransportContext): Destination;
  /** The destination that feeds such a source, for `upcaster send`. */
  inletOptions?(options: SourceOptions): DestinationOptions;
  /** The router that chooses this source for a key, if one does. With `ordering`, the inlet must not bypass it. */
  keyRouter?(options: SourceOptions): string | undefined;
  /** Whether all that the destination gets reaches that source, though their addresses differ. That is refused at start. */
  feeds?(source: SourceOptions, destination: DestinationOptions): boolean;
  /** Whether a message from that source, published with this route, would come back to it. It is then not published. */
  leadsBack?(source: SourceOptions, destination: DestinationOptions, sent: Message, route: string): boolean;
  /** For `upcaster doctor`: looks at the queue without consuming or creating anything. What it throws is a problem. */
  inspect?(options: SourceOptions | DestinationOptions, context: TransportContext): Promise<Finding[]>;
  /**
   * For `upcaster adopt`: copies of some messages, which stay in the queue in their order. Creates no queue that is missing.
   * Rejects with the cause and a remedy when the queue is missing, or cannot be looked at without risk to its messages.
   */
  sample?(options: SourceOptions, request: SampleRequest, context: TransportContext): Promise<Sample>;
}

export interface SampleRequest {
  maxMessages: number;
  /** No further message is taken once the bodies add up to this. */
  maxBytes: number;
  /** For a look that has to wait for messages to be sent: how long. */
  waitMs: number;
  /** The user allows a look that could reorder or lose messages. */
  acceptsRisk: boolean;
}

export interface Sample {
  /** As the source would deliver them. */
  messages: Message[];
  /** Whole sentences for the user: what the look has changed or, for an empty sample, where else to look. */
  note: string;
  /** Config keys that the look has shown to be right for the queue and for one like it, such as its type. */
  options?: Record<string, unknown>;
}

export interface TransportContext {
  /** Relative paths in the options start here. */
  baseDir: string;
  log: Log;
  /** Given to a worker's source. */
  bookmark?: Bookmark;
  /** For a destination: its `output` is `original`, so by default a message keeps its route. For a source: some destination's is. */
  isOriginal?: boolean;
  /** For a source: the config has `ordering`. */
  isOrdered?: boolean;
  /** For a worker's source: the options of the destinations that have its transport. */
  destinations?: readonly unknown[];
}

/** One text kept in the fleet's store for a source that has to remember its position. Calls reject while the store is down. */
export interface Bookmark {
  read(): Promise<string | undefined>;
  write(position: string): Promise<void>;
}

export interface Endpoint {
  /** Names the queue without credentials, the same on every run: `amqp://127.0.0.1:5672/orders.raw`. */
  readonly address: string;
  /** False while the transport is reconnecting or the broker blocks it. */
  readonly available: boolean;
  /** While it is not available: why, in the broker's or the system's words, without credentials. */
  readonly trouble?: string | undefined;
  /** Messages waiting there; undefined when unknown, as for an exchange or during an outage. Never rejects or hangs. */
  depth?(): Promise<number | undefined>;
  /** Safe to call at any time and more than once. Ends a pending `start` or `open`. */
  close(): Promise<void>;
}

export interface Delivery {
  readonly message: Message;
  /** True when it may have been handed out before. Only such messages are watched for crash loops. */
  readonly redelivered?: boolean;
  /** Turns true when the source has taken the message back and will deliver it again, so work on it need not start. */
  readonly isRevoked?: boolean;
  /** Set when leaving it unacknowledged brings every later message back too, as in a stream. */
  readonly holdsBackLater?: boolean;
  /** Told before `ack` of each item that was sent on or stored, for a source whose producers wait for the result. */
  tell?(result: "sent" | Fault): void;
  /** Removes the message from the source. Never throws: after a lost connection the message comes again. */
  ack(): void;
}

export interface SourceLimits {
  /** Nothing more should be fetched while the unacknowledged bodies add up to this. */
  maxBytes: number;
}

/** Delivers at least once, with a bounded number unacknowledged. `close` sends pending acks and returns the rest. */
export interface Source extends Endpoint {
  /**
   * Resolves once consuming. Waits out an unreachable broker, and reconnects by itself from then on.
   * Rejects for what waiting cannot fix, such as refused credentials. `receive` never throws.
   */
  start(receive: (delivery: Delivery) => void, limits?: SourceLimits): Promise<void>;
  /**
   * Whether an address in the store is this source under another spelling, whose failures are then its own.
   * `isSameMachine` says that the address was recorded on this machine.
   */
  isSameAs?(address: string, isSameMachine: boolean): boolean;
  /** For a broker that counts deliveries against a limit: takes one message at a time. Never rejects. May precede `start`. */
  narrow?(isNarrow: boolean): Promise<void>;
  /** Stops new deliveries, across reconnects too. Those already handed out can still be acknowledged. */
  pause(): Promise<void>;
  resume(): Promise<void>;
  /**
   * For a pause of the fleet, which may last days and may precede `start`: stays connected and fetches nothing, whatever
   * `resume` says. Resolves once all that was fetched is handed out. Without it, `pause` is used and `start` is put off.
   */
  suspend?(isSuspended: boolean): Promise<void>;
  /**
   * For a broker that gives a whole queue to whichever consumer came first. Called at intervals with the id of the worker
   * that should have this one, or with undefined when that is this worker. Never rejects.
   */
  deferTo?(worker: string | undefined): Promise<void>;
  /** True when nothing waits, nothing is on its way here and every delivery has been acknowledged. */
  isDrained(): Promise<boolean>;
  /** What it has had to give up on and leave where it is, each with the reason. A drain then fails. */
  readonly leftBehind?: readonly string[];
}

export interface Destination extends Endpoint {
  /** A template such as `{type}@{version}`. The worker fills it in for each message and passes it as `route`.
   * An empty one, for a message with `original` set, asks for the route that it came by.
   */
  readonly routeTemplate?: string;
  /** Waits and rejects like `Source.start`. */
  open(): Promise<void>;
  /**
   * Resolves when the message is safe there. Calls are pipelined and arrive in call order.
   * An outage keeps the promise pending, and the message is sent again afterwards, still in order.
   * Rejects with PublishRefused when this message is turned down, and with DestinationClosed after `close`.
   * Resolves with "duplicate" when the queue has dropped it as the twin of one that it has.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: most destinations resolve with nothing
  publish(message: Message, route: string): Promise<void | "duplicate">;
}

export class PublishRefused extends Error {
  override readonly name = "PublishRefused";
  /** True for a full queue or a missing binding; false for what can never pass, such as an oversized message. */
  readonly retryable: boolean;

  constructor(message: string, retryable: boolean) {
    super(message);
    this.retryable = retryable;
  }
}

/** The outcome of the publish is unknown, so its source message must stay unacknowledged. */
export class DestinationClosed extends Error {
  override readonly name = "DestinationClosed";
}
