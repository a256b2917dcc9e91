import { SILENT_LOG } from "../../base/log.ts";
import { SetupError } from "../../base/problems.ts";
import type { WorkerConfig } from "../../config/config.ts";
import type { Inspector } from "../../core/inspection/inspector.ts";
import { shorten } from "../../core/json/stringify.ts";
import { GroupReader } from "../../failures/group-reader.ts";
import { countIn } from "../../failures/sources.ts";
import { rankedGroups } from "../../failures/urgency.ts";
import { inspectorOf } from "../../planning/masking.ts";
import { revealFailure } from "../../runtime/audited.ts";
import { actorOf, type FleetFlags, formatTime, withProcessor, withStore } from "../fleet.ts";
import { printable, printJson, printLine, printTable } from "../output.ts";
import { noteOtherSources } from "./sources.ts";
import { sparkline } from "./sparkline.ts";

export function typeLabel({ type, version }: { type?: string | null; version?: string }): string {
  return shorten([type, version].filter(Boolean).join("@"), 60);
}

/** With a registry that does not load, groups are listed as they were masked when they were stored. */
async function todaysInspector(config: WorkerConfig): Promise<Inspector | undefined> {
  const { openRuntime } = await import("../../runtime/runtime.ts");
  try {
    const runtime = await openRuntime(config, SILENT_LOG, { handlers: {} });
    await runtime.store.close();
    return inspectorOf(runtime.registry);
  } catch (error) {
    if (error instanceof SetupError) return undefined;
    throw error;
  }
}

export async function listGroups(flags: FleetFlags): Promise<void> {
  const shown = await withStore(flags, async (store, config) => {
    const stored = await store.failures.groups();
    await noteOtherSources(store, config);
    const inspector = stored.length === 0 ? undefined : await todaysInspector(config);
    return inspector ? new GroupReader(store.failures).read(inspector) : stored;
  });
  const groups = rankedGroups(shown)
    .map((group) => ({ ...group, type: group.type ?? null, count: countIn(group) }))
    .filter(({ count }) => count > 0);
  const total = groups.reduce((sum, { count }) => sum + count, 0);
  if (flags.json) return printJson({ total, groups });
  if (total === 0) return printLine("No unresolved failures.");
  const hasReleases = groups.some(({ release }) => release);
  await printTable([
    [
      "GROUP",
      "COUNT",
      "CODE",
      "TYPE",
      "PATH",
      "LAST SEEN",
      "MOST FREQUENT VALUE",
      "TREND",
      ...(hasReleases ? ["BEGAN UNDER"] : []),
      "ERROR",
    ],
    ...groups.map((group) => [
      group.id,
      group.count,
      group.code,
      group.overflow ? "(other causes)" : typeLabel(group),
      shorten(group.path, 60),
      formatTime(group.lastSeenAt),
      shorten(group.values[0]?.value ?? "", 40),
      `${sparkline(group.trend)}${group.isGrowing ? " growing" : ""}`,
      ...(hasReleases ? [group.release?.slice(0, 8) ?? ""] : []),
      shorten(group.message ?? "", 100),
    ]),
  ]);
}

export async function show(id: string, flags: FleetFlags & { original?: boolean; reveal?: boolean }): Promise<void> {
  const edition = flags.original ? 0 : undefined;
  const detail = await withProcessor(flags, ({ failures }, { store }) =>
    flags.reveal
      ? revealFailure(store, failures, id, actorOf(flags), edition, { mayDie: true })
      : failures.show(id, edition),
  );
  if (flags.json) return printJson(detail);
  const { failure, message } = detail;
  const { fault, history = [] } = failure;
  const today = message.items.find((item) => item.fault)?.fault;
  const isTombstone = message.properties.tombstone === "true" && message.raw.bytes === 0;
  const sections = [
    [`${failure.id}  ${failure.state}  ${fault.code}  ${typeLabel(fault)}`, fault.message, fault.remedy ?? []],
    message.isUnread
      ? ["The body is not decoded, since it has ended a process before; --reveal decodes it."]
      : [`With today's registry: ${today ? today.message : "it passes"}`],
    Object.entries({ ...message.properties, ...message.headers }).map(([name, value]) => `${name}: ${value}`),
    [
      (message.raw.form === "text" ? message.raw : (message.items[0]?.decoded ?? message.raw)).text ||
        (isTombstone ? "(A tombstone has no body.)" : "(The body is withheld; see --reveal.)"),
    ],
    history.map(({ at, action, by, detail }) =>
      [formatTime(at), action, by && `by ${by}`, detail].filter(Boolean).join("  "),
    ),
  ];
  await printLine(
    printable(
      sections
        .map((lines) => lines.flat().join("\n"))
        .filter(Boolean)
        .join("\n\n"),
    ),
  );
}
