import { z } from "zod";
import { FaultError, messageOf } from "../base/fault.ts";
import type { Log } from "../base/log.ts";
import { checkShape, type Problem, SetupError } from "../base/problems.ts";
import { within } from "../base/timers.ts";
import { getOwn } from "../core/json/value.ts";
import { extensionsOf, joinedByName } from "../core/loading/extensions.ts";
import { loadRegistry } from "../core/loading/load.ts";
import type { Message } from "../core/messages/message.ts";
import type { Registry, TypeVersion } from "../core/registry/registry.ts";
import { BUILT_IN_TRANSPORTS } from "../io/transports/built-in.ts";
import { type Destination, PublishRefused, type Transport } from "../io/transports/transport.ts";
import { Template } from "../planning/template.ts";
import { type SendOptions, taggedMessage, versionToSend } from "./tagged-message.ts";

export interface ProducerOptions<Objects = unknown> {
  registry?: Registry<Objects>;
  /** A registry folder, in place of `registry`. */
  schemas?: string;
  /** `transport` and that transport's keys, as in a worker's destination. */
  destination: { transport: string; [key: string]: unknown };
  /** How long a call waits for the broker; 30 seconds by default. */
  timeoutMs?: number;
  transports?: readonly Transport[];
  /** Told of outages. Nothing is logged without it. */
  log?: Log;
}

export interface Receipt {
  type: string;
  version: string;
  messageId: string;
}

/** `Inputs` maps each name to what may be sent under it. */
export interface Producer<Inputs = Record<string, unknown>> {
  /** Connects, so that a wrong option shows early. `send` does this by itself. */
  open(): Promise<void>;
  /** Resolves once the broker has confirmed. Calls arrive in call order. Rejects with a FaultError or SetupError. */
  send<Name extends keyof Inputs & string>(type: Name, data: Inputs[Name], options?: SendOptions): Promise<Receipt>;
  /** Waits for the calls under way, then disconnects for good. */
  close(): Promise<void>;
}

/** A registry's own type tells the newest versions only. */
type InputsOf<Objects> = unknown extends Objects
  ? Record<string, unknown>
  : Objects & Record<`${keyof Objects & string}@${string}`, unknown>;

const optionsShape = z
  .strictObject({
    registry: z.custom<Registry<unknown>>(isRegistry, "expected a registry; await loadRegistry").optional(),
    schemas: z.string().min(1).optional(),
    destination: z.looseObject({ transport: z.string() }),
    timeoutMs: z
      .int()
      .positive()
      .max(2 ** 31 - 1)
      .default(30_000),
    transports: z.array(z.custom<Transport>()).default([]),
    log: z.custom<Log>().optional(),
  })
  .refine(({ registry, schemas }) => (registry === undefined) !== (schemas === undefined), "needs registry or schemas");

const FILE = "createProducer";

/** Validates, tags and publishes. It connects on first use. Throws a SetupError for wrong options. */
export function createProducer<Inputs = never, Objects = unknown>(
  options: ProducerOptions<Objects>,
): Producer<[Inputs] extends [never] ? InputsOf<Objects> : Inputs> {
  const problems: Problem[] = [];
  const checked = checkShape(optionsShape, options, { file: FILE }, problems);
  if (!checked) throw new SetupError(problems);
  return new ConfirmingProducer(checked);
}

class ConfirmingProducer implements Producer {
  readonly #options: z.output<typeof optionsShape>;
  readonly #calls = new Set<Promise<unknown>>();
  #registry: Registry<unknown> | undefined;
  #loading: Promise<Registry<unknown>> | undefined;
  #opening: Promise<Destination> | undefined;
  #destination: Destination | undefined;
  #closing: Promise<void> | undefined;
  #lastTrouble: unknown;

  constructor(options: z.output<typeof optionsShape>) {
    this.#options = options;
    this.#registry = options.registry;
  }

  open(): Promise<void> {
    return this.#track(async () => {
      this.#registry ??= await this.#load();
      await this.#inTime(this.#connect(), "no connection was made");
    });
  }

  send(name: string, data: unknown, options: SendOptions = {}): Promise<Receipt> {
    return this.#track(async () => {
      // With the registry at hand, the data is read before the caller can change it.
      this.#registry ??= await this.#load();
      const target = versionToSend(this.#registry, name);
      const message = taggedMessage(this.#registry, target, data, options);
      const receipt = { type: target.type.name, version: target.version, messageId: `${message.properties.messageId}` };
      try {
        const startedAt = Date.now();
        const destination = await this.#inTime(this.#connect(), "the message was not sent");
        const published = destination.publish(message, routeOf(destination, target, message));
        await this.#inTime(published, `message ${receipt.messageId} may still arrive`, Date.now() - startedAt);
        return receipt;
      } catch (error) {
        if (error instanceof SetupError) throw error;
        throw new FaultError("PUBLISH_FAILED", `Cannot send ${target.type.name}: ${messageOf(error)}`, {
          type: receipt.type,
          version: receipt.version,
          retryable: error instanceof PublishRefused && error.retryable,
        });
      }
    });
  }

  close(): Promise<void> {
    this.#closing ??= Promise.allSettled(this.#calls).then(() => this.#destination?.close());
    return this.#closing;
  }

  #track<T>(work: () => Promise<T>): Promise<T> {
    if (this.#closing) return Promise.reject(new FaultError("PUBLISH_FAILED", "This producer has been closed"));
    const call = work();
    this.#calls.add(call);
    return call.finally(() => this.#calls.delete(call));
  }

  #load(): Promise<Registry<unknown>> {
    this.#loading ??= loadRegistry(this.#options.schemas as string);
    return this.#loading;
  }

  /** A connection that was refused is tried afresh by the next call. */
  #connect(): Promise<Destination> {
    this.#opening ??= (async () => {
      const destination = await createDestination(
        this.#options,
        this.#registry as Registry<unknown>,
        this.#watchingLog(),
      );
      this.#destination = destination;
      try {
        if (this.#closing && this.#calls.size === 0) throw new Error("This producer has been closed");
        await destination.open();
        return destination;
      } catch (error) {
        this.#opening = undefined;
        await destination.close();
        throw error;
      }
    })();
    return this.#opening;
  }

  #inTime<T>(work: Promise<T>, outcome: string, spentMs = 0): Promise<T> {
    const { timeoutMs } = this.#options;
    return within(timeoutMs - spentMs, work, () => {
      const { address = "the broker", available } = this.#destination ?? {};
      const cause = !available && this.#lastTrouble ? ` (${this.#lastTrouble})` : "";
      throw new PublishRefused(`${address} did not answer within ${timeoutMs} ms${cause}; ${outcome}`, true);
    });
  }

  /** Transports wait out an outage and only log its cause, which a timeout should name. */
  #watchingLog(): Log {
    const at = (level: keyof Log) => (fields: { reason?: unknown }, message: string) => {
      this.#lastTrouble = fields.reason ?? this.#lastTrouble;
      this.#options.log?.[level](fields, message);
    };
    return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
  }
}

async function createDestination(
  options: z.output<typeof optionsShape>,
  registry: Registry<unknown>,
  log: Log,
): Promise<Destination> {
  const { transport: name, ...keys } = options.destination;
  const own = joinedByName(
    options.transports,
    extensionsOf(registry).own?.extensions.transports as Transport[] | undefined,
  );
  const transport = own.find((each) => each.name === name) ?? (await getOwn(BUILT_IN_TRANSPORTS, name)?.());
  if (!transport) {
    const known = [...Object.keys(BUILT_IN_TRANSPORTS), ...own.map((each) => each.name)];
    const message = `"${name}" is not one of ${known.join(", ")}`;
    throw new SetupError([{ file: FILE, at: "destination.transport", message }]);
  }
  const problems: Problem[] = [];
  const checked = checkShape(transport.destinationOptions, keys, { file: FILE, at: "destination" }, problems);
  if (problems.length > 0) throw new SetupError(problems);
  return transport.createDestination(checked, { baseDir: process.cwd(), log });
}

function routeOf({ routeTemplate = "" }: Destination, target: TypeVersion, message: Message): string {
  return new Template(routeTemplate, target).require({ message, name: target.type.name });
}

function isRegistry(value: unknown): boolean {
  return typeof (value as Partial<Registry> | null)?.find === "function";
}
