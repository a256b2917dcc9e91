import { setTimeout as delay } from "node:timers/promises";
import type { Role, Strike } from "./cluster.ts";
import type { FleetRig } from "./rig.ts";

const ROLES: readonly Role[] = ["source", "destination", "store"];

export interface FleetFault {
  name: string;
  appliesTo?(rig: FleetRig): boolean;
  /** Does the slow preparations, so that the strike can fall in the middle of the traffic. `pick` is in [0, 1). */
  aim(rig: FleetRig, pick: number): Strike | Promise<Strike>;
}

async function addWorker(rig: FleetRig): Promise<void> {
  rig.fleet.add();
  await rig.until("a new worker to consume", () => rig.fleet.isConsuming);
}

function removal(how: "stop" | "retire"): FleetFault["aim"] {
  return (rig) => () => rig.fleet.remove(rig.fleet.busiest, how).then(() => () => addWorker(rig));
}

function aimAtLeader(role: Role, { queues, storeServer }: FleetRig, pick: number): Strike | Promise<Strike> {
  if (role !== "store" || !storeServer) return queues.aimAtLeader(role, pick);
  // A lone server has no successor, so the fleet has to wait for it.
  return async () => {
    const revive = await storeServer.crash();
    await delay(700 + pick * 800);
    return void (await revive());
  };
}

export const FLEET_FAULTS: readonly FleetFault[] = [
  ...ROLES.map(
    (role): FleetFault => ({ name: `${role}-leader-killed`, aim: (rig, pick) => aimAtLeader(role, rig, pick) }),
  ),
  ...ROLES.map(
    (role): FleetFault => ({
      name: `${role}-leader-killed-ahead`,
      appliesTo: ({ queues }) => queues.aimAtLeaderAhead !== undefined,
      aim: ({ queues }) => queues.aimAtLeaderAhead?.(role) as Promise<Strike>,
    }),
  ),
  {
    name: "worker-joins",
    aim: (rig) => () => addWorker(rig).then(() => () => rig.fleet.remove(rig.fleet.oldest, "stop")),
  },
  { name: "worker-leaves", aim: removal("stop") },
  { name: "worker-killed", aim: removal("retire") },
  {
    name: "worker-frozen",
    aim:
      ({ fleet, cluster }) =>
      async () => {
        const wake = fleet.busiest.freeze();
        await delay(cluster.sessionMs);
        return async () => wake();
      },
  },
];
