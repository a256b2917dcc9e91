import { BUILT_IN_CODECS } from "../codecs/built-in.ts";
import type { Codec, DecodeContext, Payload } from "../codecs/codec.ts";
import { type Fault, type FaultCode, faultOf } from "../fault.ts";
import type { JsonValue } from "../json/value.ts";
import type { Message } from "../messages/message.ts";
import { Builder } from "../models/builder.ts";
import type { Registry, TypeVersion } from "../registry/registry.ts";
import { accept, type Reading } from "./accept.ts";
import { decode } from "./decode.ts";
import { type Identified, Identifier } from "./identify.ts";
import { migrate } from "./migrate.ts";
import type { ReadingOptions } from "./reading-options.ts";

/** A message that is valid as it was sent. */
export interface Accepted {
  ok: true;
  identified: Identified;
  readings: readonly Reading[];
  /** The version it was sent at. */
  source: TypeVersion;
}

export interface Rejected {
  ok: false;
  /** The message received or, for an item of a batch, one that holds it alone. */
  message: Message;
  fault: Fault;
}

/** A message at the version that was asked for. */
export interface Upcast {
  ok: true;
  target: TypeVersion;
  data: JsonValue;
  /** The model's instance at the newest version, and otherwise the data. */
  object: unknown;
  /** The bytes as received, when they are still exactly `data`. */
  json: Buffer | undefined;
}

/** Decode to build: synchronous, with no I/O. Bad data is a result, never an exception. */
export class Pipeline {
  readonly registry: Registry;
  readonly codecs: readonly Codec[];
  readonly #context: DecodeContext;
  readonly #identifier: Identifier;
  readonly #builder: Builder;

  /** `codecs` are the user's own, and are asked before the built-in ones. */
  constructor(registry: Registry, options: ReadingOptions, codecs: readonly Codec[] = []) {
    this.registry = registry;
    this.codecs = [...codecs, ...BUILT_IN_CODECS];
    this.#context = { registry, limits: options.limits, options };
    this.#identifier = new Identifier(registry, options.tag);
    this.#builder = new Builder(registry);
  }

  /** Decodes, identifies and validates. One result, or one for each item of a batch. */
  read(message: Message): (Accepted | Rejected)[] {
    let payloads: Payload[];
    try {
      payloads = decode(message, this.codecs, this.#context);
    } catch (thrown) {
      return [{ ok: false, message, fault: this.#withTaggedType(faultOf(thrown, "UNDECODABLE"), message) }];
    }
    return payloads.map((payload) => this.#readPayload(payload));
  }

  /** Migrates, validates and builds. Set `preserve` on every call for one message but the last. */
  upcast(accepted: Accepted, target: TypeVersion, preserve: boolean): Upcast | Rejected {
    const { identified, readings, source } = accepted;
    const { payload, type } = identified;
    try {
      const migrated = migrate(identified, readings, target, preserve);
      const { object, data } =
        target === type.newest ? this.#builder.build(type, migrated) : { object: migrated, data: migrated };
      return {
        ok: true,
        target,
        data,
        object,
        json: source === target && data === payload.data ? payload.json : undefined,
      };
    } catch (thrown) {
      return rejected(thrown, "MIGRATION_FAILED", identified, source);
    }
  }

  #readPayload(payload: Payload): Accepted | Rejected {
    let identified: Identified | undefined;
    try {
      identified = this.#identifier.identify(payload);
      const readings = accept(identified);
      return { ok: true, identified, readings, source: (readings[0] as Reading).source };
    } catch (thrown) {
      if (identified) return rejected(thrown, "INVALID", identified, identified.version);
      return { ok: false, message: payload.message, fault: faultOf(thrown, "UNDECODABLE") };
    }
  }

  /** An unreadable body still groups under its type when the type property names one. */
  #withTaggedType(fault: Fault, { properties }: Message): Fault {
    const type = properties.type ? this.registry.find(properties.type)?.type.name : undefined;
    return type === undefined ? fault : { type, ...fault };
  }
}

export function rejected(
  thrown: unknown,
  code: FaultCode,
  { payload, type }: Identified,
  source: TypeVersion | undefined,
): Rejected {
  const fault = faultOf(thrown, code);
  const version = "version" in fault ? fault.version : source?.version;
  return { ok: false, message: payload.message, fault: { ...fault, type: type.name, version } };
}
