import { Inspector } from "../inspect/inspector.ts";
import { Reader } from "../inspect/reader.ts";
import { type Message, type MessageHeaders, RELEASE_HEADER } from "../messages/message.ts";
import type { Rejected } from "../pipeline/pipeline.ts";
import type { RegistryFiles } from "../registry/files.ts";
import type { Registry } from "../registry/registry.ts";
import { type Plan, Planner, type PlannerSetup, type Planning } from "./planner.ts";

/** Where a registry came from. One that a program supplies has neither. */
export interface Provenance {
  files?: RegistryFiles;
  release?: string;
}

/** One registry, ready to serve one worker. Throws a SetupError when it cannot. */
export class Rulebook implements Planning {
  readonly registry: Registry;
  readonly files: RegistryFiles;
  readonly release: string | undefined;
  readonly pipeline: Reader;
  readonly inspector: Inspector;
  readonly #planner: Planner;

  constructor(registry: Registry, setup: PlannerSetup, { files = {}, release }: Provenance = {}) {
    this.registry = registry;
    this.files = files;
    this.release = release;
    this.#planner = new Planner(registry, setup);
    this.pipeline = new Reader(registry, setup.config, setup.codecs);
    this.inspector = new Inspector(this.pipeline);
  }

  plan(message: Message, messageId?: string): (Plan | Rejected)[] {
    const items = this.#planner.plan(message, messageId);
    if (this.release === undefined) return items;
    for (const item of items) {
      if (item.ok)
        for (const parcel of item.parcels) (parcel.message.headers as MessageHeaders)[RELEASE_HEADER] = this.release;
    }
    return items;
  }
}
