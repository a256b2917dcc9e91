import { randomUUID } from "node:crypto";
import { FaultError, faultOf } from "../base/fault.ts";
import { createRegistry } from "../core/loading/define.ts";
import type { Message } from "../core/messages/message.ts";
import { untouched } from "../core/original/original.ts";
import type { Pipeline, Rejected } from "../core/pipeline/pipeline.ts";
import type { TypeVersion } from "../core/registry/registry.ts";
import type { ConfiguredDestination } from "./destinations.ts";
import type { Plan } from "./plan.ts";
import { addressed, forwardingTemplatesFor, type OutgoingMessage } from "./recipient.ts";
import type { Router } from "./routing.ts";

/** What tombstones are counted as. */
const TOMBSTONE = "(tombstone)";

export interface TombstoneSetup {
  pipeline: Pipeline;
  router: Router;
  destinations: readonly ConfiguredDestination[];
  release: string | undefined;
  dropsUnrouted: boolean;
}

/** Plans a record that deletes its key. It has no data, so it goes on untouched, and no handler gets it. */
export class Tombstones {
  readonly #setup: TombstoneSetup;
  #source: TypeVersion | undefined;

  constructor(setup: TombstoneSetup) {
    this.#setup = setup;
  }

  plan(message: Message): Plan | Rejected {
    const { destinations, release, dropsUnrouted } = this.#setup;
    const types = [{ name: TOMBSTONE, versions: [{ version: "0", schema: true }] }];
    this.#source ??= createRegistry(types).get(TOMBSTONE).type.newest;
    try {
      const outputs = this.#outputsOf(message);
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
        dropped: outputs.length > 0 ? undefined : isDiscarded ? "discarded" : "unrouted",
      };
    } catch (thrown) {
      return { ok: false, message, fault: { ...faultOf(thrown, "PUBLISH_FAILED"), type: TOMBSTONE } };
    }
  }

  #outputsOf(message: Message): OutgoingMessage[] {
    const { pipeline, router, destinations } = this.#setup;
    const type = pipeline.readerOf(message).typeNamedOutsideBody(message);
    const recipients = type && router.recipientsOf(type).flatMap((group) => group.recipients);
    const name = message.properties.type ?? type?.name ?? "";
    return destinations.flatMap((destination) => {
      const { config, label } = destination;
      const recipient = recipients?.find((each) => each.destination === destination);
      if (config.tombstones === "drop" || (recipients && !recipient)) return [];
      if (!config.tombstones && !config.transport.holdsTombstones) {
        const remedy = "Give it tombstones: drop, or tombstones: forward to send an empty body.";
        throw failure(`${label} has no place for a tombstone`, remedy);
      }
      // Two types may use one key, and the other's record would be deleted.
      if (!config.tombstones && config.types && !recipient) {
        const remedy = "Set tag.type, or give the destination tombstones: forward or tombstones: drop.";
        throw failure(`The tombstone names no known type, and ${label} takes only some`, remedy);
      }
      const templates = recipient?.templates ?? forwardingTemplatesFor(destination);
      return addressed(untouched(message, name), { message, name }, destination, templates);
    });
  }
}

function failure(message: string, remedy: string): FaultError {
  return new FaultError("PUBLISH_FAILED", message, { remedy });
}
