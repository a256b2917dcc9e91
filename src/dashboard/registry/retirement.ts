import type { Traffic } from "../../fleet/shapes.ts";
import type { FailureGroup } from "../../io/stores/failure.ts";
import type { OutputOf } from "../../ops/contract.ts";
import { countIn } from "../causes/groups.ts";
import { sum, tag } from "../format.ts";
import { type Usage, usageByVersion } from "./usage.ts";

type Types = OutputOf<"registry">["types"];

/** A version that has a successor, and what stands in the way of retiring it. */
export type OldVersion = Types[number]["versions"][number] & {
  type: string;
  usage?: Usage;
  unresolved: number;
  verdict: "inUse" | "hasFailures" | "quiet" | "neverSeen";
};

export function oldVersions(
  types: Types,
  traffic: Traffic[],
  groups: FailureGroup[],
  quietSince: number,
): OldVersion[] {
  const usages = usageByVersion(traffic);
  return types.flatMap(({ name: type, versions }) =>
    versions.slice(0, -1).map(({ version, status }): OldVersion => {
      const usage = usages.get(tag({ type, version }));
      const own = groups.filter((group) => group.type === type && group.version === version);
      const unresolved = sum(own.map((group) => countIn(group)));
      const old = { type, version, status, usage, unresolved };
      if (usage && usage.lastSeenAt > quietSince) return { ...old, verdict: "inUse" };
      if (unresolved > 0) return { ...old, verdict: "hasFailures" };
      return { ...old, verdict: usage ? "quiet" : "neverSeen" };
    }),
  );
}
