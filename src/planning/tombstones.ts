import { randomUUID } from "node:crypto";
import { FaultError, faultOf } from "../base/fault.ts";
import { parseJson } from "../core/json/parse.ts";
import { createRegistry } from "../core/loading/define.ts";
import type { KeyFinder } from "../core/messages/key.ts";
import { type Message, TOMBSTONE } from "../core/messages/message.ts";
import { untouched } from "../core/original/original.ts";
import type { Pipeline, Rejected } from "../core/pipeline/pipeline.ts";
import { emittedVersion, emittersOf } from "../core/registry/emitting.ts";
import type { RegisteredType, Registry, TypeVersion } from "../core/registry/registry.ts";
import type { ConfiguredDestination } from "./destinations.ts";
import type { Carried, Plan } from "./plan.ts";
import { addressed, forwardingTemplatesFor, type OutgoingMessage, type Recipient } from "./recipient.ts";
import type { Router } from "./routing.ts";

export interface TombstoneSetup {
  pipeline: Pipeline;
  router: Router;
  destinations: readonly ConfiguredDestination[];
  release: string | undefined;
  dropsUnrouted: boolean;
  findOrderKey: KeyFinder | undefined;
}

/** Plans a record that deletes its key. It has no data, so it goes on untouched, and no handler gets it. */
export class Tombstones {
  readonly #setup: TombstoneSetup;
  #source: TypeVersion | undefined;

  constructor(setup: TombstoneSetup) {
    this.#setup = setup;
  }

  plan(message: Message): (Plan | Rejected) & Carried {
    const { destinations, release, dropsUnrouted, findOrderKey } = this.#setup;
    const orderKey = findOrderKey && orderKeyOf(message, findOrderKey);
    const types = [{ name: TOMBSTONE, versions: [{ version: "0", schema: true }] }];
    this.#source ??= createRegistry(types).get(TOMBSTONE).type.newest;
    try {
      const outputs = this.#outputsOf(message);
      if (findOrderKey && orderKey === undefined && message.properties.recordKey !== undefined && outputs.length > 0) {
        throw failure(
          "The tombstone's record key does not show its ordering key, so it could overtake the record that it deletes",
          "Set ordering.key to { property: recordKey }. Replay or archive the earlier failures of its key, and then replay it, or archive it if the key has been written since.",
        );
      }
      const isDiscarded = destinations.some(({ config }) => config.tombstones === "drop");
      if (outputs.length === 0 && !isDiscarded && !dropsUnrouted)
        throw failure("No destination takes this tombstone", "Add one, or set unrouted: drop.");
      return {
        ok: true,
        message,
        source: this.#source,
        messageId: message.properties.messageId || randomUUID(),
        sentId: undefined,
        release,
        call: undefined,
        outputs,
        orderKey,
        dropped: outputs.length > 0 ? undefined : isDiscarded ? "discarded" : "unrouted",
      };
    } catch (thrown) {
      return { ok: false, message, fault: { ...faultOf(thrown, "PUBLISH_FAILED"), type: TOMBSTONE }, orderKey };
    }
  }

  #outputsOf(message: Message): OutgoingMessage[] {
    const { pipeline, router, destinations } = this.#setup;
    const type = pipeline.readerOf(message).typeNamedOutsideBody(message);
    const recipients = type && router.recipientsOf(type).flatMap((group) => group.recipients);
    const made = (type ? typesMadeOf(type, pipeline.registry) : [])
      .flatMap((each) => router.recipientsOf(each))
      .flatMap((group) => group.recipients);
    const name = message.properties.type ?? type?.name ?? "";
    return destinations.flatMap((destination) => {
      const { config, label } = destination;
      const recipient = recipients?.find((each) => each.destination === destination);
      const heirs = made.filter((each) => each.destination === destination);
      if (config.tombstones === "drop" || (recipients && !recipient && heirs.length === 0)) return [];
      if (!config.tombstones && !config.transport.holdsTombstones) {
        const remedy = "Give it tombstones: drop, or tombstones: forward to send an empty body.";
        throw failure(`${label} has no place for a tombstone`, remedy);
      }
      // What a step makes has the record's key, but so may a record that was sent as that type.
      if (!config.tombstones && !recipient && heirs[0]) {
        const remedy = "Give it tombstones: forward to delete that key there too, or tombstones: drop.";
        throw failure(
          `${label} takes the ${heirs[0].target.type.name} made of ${type?.name}, but not its tombstone`,
          remedy,
        );
      }
      // Two types may use one key, and the other's record would be deleted.
      if (!config.tombstones && config.types && !recipient) {
        const remedy = "Set tag.type, or give the destination tombstones: forward or tombstones: drop.";
        throw failure(`The tombstone names no known type, and ${label} takes only some`, remedy);
      }
      const outputFor = (taker: Recipient | undefined): OutgoingMessage =>
        addressed(
          untouched(message, name),
          { message, name },
          destination,
          taker?.templates ?? forwardingTemplatesFor(destination),
        );
      const output = outputFor(recipient ?? heirs[0]);
      // A destination confirms a message once, so it cannot be sent two.
      if (heirs.some((heir) => outputFor(heir).route !== output.route)) {
        const remedy = "Give each type a destination of its own, with types and tombstones: forward or drop.";
        throw failure(`${label} has several routes for ${type?.name} and what is made of it`, remedy);
      }
      return output;
    });
  }
}

/** The types that `become` and `emit` steps make of it, however indirectly. */
function typesMadeOf(type: RegisteredType, registry: Registry): RegisteredType[] {
  const types = new Set([type]);
  for (const each of types) for (const { name } of emittersOf(each)) types.add(emittedVersion(registry, name).type);
  return [...types].slice(1);
}

/** It has no body, so a JSON record key stands in for that. Nothing shows that a plain one is the value in its records. */
function orderKeyOf(message: Message, findKey: KeyFinder): string | undefined {
  const [key, { recordKey }] = [findKey(message, undefined), message.properties];
  if (key !== undefined || recordKey === undefined) return key;
  try {
    return findKey(message, parseJson(recordKey));
  } catch {
    return undefined;
  }
}

function failure(message: string, remedy: string): FaultError {
  return new FaultError("PUBLISH_FAILED", message, { remedy });
}
