import type { IncomingMessage } from "node:http";
import { OperatorError } from "../base/operator-error.ts";
import type { OpsSettings } from "../config/ops.ts";
import { shorten } from "../core/json/stringify.ts";
import { listFleets, roleInFleet } from "../fleet/fleets.ts";
import { openStore } from "../io/stores/open.ts";
import type { Store } from "../io/stores/store.ts";
import { Denied, needsSignIn } from "./access.ts";
import { type Caller, type RouteHandlers, routeHandlers } from "./handlers.ts";
import { callerOf } from "./identity.ts";
import type { OpsSetup } from "./setup.ts";
import { storeOnlyHandlers } from "./store-only.ts";

/** A caller who has been let into a fleet. */
export interface Visit {
  fleet: string;
  caller: Caller;
  /** Absent for a fleet that is served from the store alone, as are the handlers that need its config. */
  setup?: OpsSetup;
  handlers: Partial<RouteHandlers>;
}

/** The fleets that one server answers for, and who may enter each. */
export class FleetDirectory {
  readonly #own: OpsSetup;
  readonly #settings: OpsSettings;
  readonly #configured: Map<string, Pick<Visit, "handlers"> & { setup: OpsSetup }>;
  readonly #stores = new Map<string, Promise<Store>>();

  constructor(own: OpsSetup, others: readonly OpsSetup[]) {
    this.#own = own;
    this.#settings = own.config.ops || {};
    this.#configured = new Map(
      [own, ...others].map((setup) => [
        setup.config.name,
        { setup, handlers: { ...routeHandlers(setup), fleets: this.#list } },
      ]),
    );
  }

  /** Throws a Denied, or an OperatorError when there is no such fleet. */
  async enter(request: IncomingMessage, fleet = this.#own.config.name): Promise<Visit> {
    const configured = this.#configured.get(fleet);
    if (configured) return { fleet, ...configured, caller: callerOf(this.#guardOf(configured.setup), request) };

    const { role, by } = callerOf(this.#settings, request);
    const quoted = JSON.stringify(shorten(fleet));
    if (!this.#stores.has(fleet) && !(await this.#own.store.fleets()).includes(fleet))
      throw new OperatorError("missing", `The store has no fleet ${quoted}; see upcaster fleets`);
    const highest = roleInFleet(this.#settings, fleet);
    if (!highest) {
      throw new Denied(
        403,
        `The fleet ${quoted} is closed here. Give upcaster dashboard its --config too, or list it in ops.otherFleets`,
      );
    }
    return {
      fleet,
      caller: { role: highest === "viewer" ? highest : role, by },
      handlers: { ...storeOnlyHandlers(fleet, await this.#open(fleet), this.#own.config), fleets: this.#list },
    };
  }

  async close(): Promise<void> {
    await Promise.allSettled(Array.from(this.#stores.values(), async (store) => (await store).close()));
  }

  readonly #list: RouteHandlers["fleets"] = () =>
    listFleets(this.#own.store, this.#settings, [...this.#configured.keys()]);

  /** A fleet's own users let people in. One that names none must not be open on an address that needs a sign-in. */
  #guardOf({ config }: OpsSetup): OpsSettings {
    const own = config.ops || {};
    return { ...(needsSignIn(own) ? own : this.#settings), readOnly: own.readOnly || this.#settings.readOnly };
  }

  #open(name: string): Promise<Store> {
    const { config, log } = this.#own;
    let opening = this.#stores.get(name);
    if (!opening) {
      opening = openStore(config.store, { baseDir: config.baseDir, name, log });
      opening.catch(() => this.#stores.delete(name));
      this.#stores.set(name, opening);
    }
    return opening;
  }
}
