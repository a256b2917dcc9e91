import { checkShape, type Problem } from "../../base/problems.ts";
import { type Filter, filterShape } from "../../failures/filter.ts";
import type { FleetFlags } from "../fleet.ts";
import { UsageError } from "../output.ts";

export type FilterFlags = FleetFlags &
  Partial<Record<"group" | "code" | "type" | "source" | "state" | "search" | "value" | "since" | "until", string>> & {
    all?: boolean;
    unmasked?: boolean;
  };

export function filterOf(
  { group, code, type, source, state, search, value, since, until, unmasked }: FilterFlags,
  ids: readonly string[] = [],
): Filter {
  const problems: Problem[] = [];
  const filter = checkShape(
    filterShape,
    { group, code, type, source, state, search, value, since, until, unmasked, ids: ids.length > 0 ? ids : undefined },
    { file: "" },
    problems,
  );
  if (!filter) throw new UsageError(problems.map(({ at, message }) => `--${at}: ${message}`).join("\n"));
  return filter;
}

/** Acting on everything has to be asked for. */
export function selectionOf(flags: FilterFlags, ids: readonly string[]): Filter {
  const filter = filterOf(flags, ids);
  const isNarrowed = Object.values(filter).some((value) => value !== undefined);
  if (flags.all ? filter.group !== undefined || filter.ids : !isNarrowed) {
    throw new UsageError("Give either --all or --group ID, ids of failures, or another filter");
  }
  return filter;
}
