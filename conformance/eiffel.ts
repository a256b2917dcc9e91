import { readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { createConverter, createWorker, loadRegistry, type Registry } from "../src/index.ts";
import { createLog } from "../src/io/logger.ts";
import { publishWith, takeAllWith } from "../test/support/outside-clients.ts";
import { startRabbitMq, startRedis } from "../test/support/servers.ts";
import { eiffelMigrationFiles } from "./eiffel-migrations.ts";
import type { Finding } from "./finding.ts";
import { asVersionFile, inScratchFolder, jsonFiles } from "./scratch.ts";

interface Event {
  meta: { type: string; version: string };
}

const tag = { typePath: "/meta/type", versionPath: "/meta/version" };

export async function checkEiffel(dataDir: string): Promise<Finding[]> {
  const read = (file: string): string => readFileSync(join(dataDir, "eiffel", file), "utf8");
  const events: Event[] = read("all-events.jsonl")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).event);
  const expected: string[] = JSON.parse(read("expected.json"));
  const schemas = jsonFiles(join(dataDir, "eiffel/schemas"), asVersionFile);
  const findings: Finding[] = [];
  for (const [transport, start] of [
    ["amqp", startRabbitMq],
    ["bullmq", startRedis],
  ] as const) {
    const { url, stop } = await start();
    const outcomes = await inScratchFolder(schemas, async (dir) =>
      throughBroker(events, await loadRegistry(dir), { transport, url }, dir),
    ).finally(stop);
    findings.push({
      name: `Eiffel through ${transport}`,
      ok: isDeepStrictEqual(outcomes, expected),
      detail: tally(outcomes),
    });
  }
  const converter = createConverter(await inScratchFolder({ ...schemas, ...eiffelMigrationFiles() }, loadRegistry), {
    tag,
  });
  const results = events.flatMap((event) => converter.convert({ body: JSON.stringify(event) }));
  const outcomes = results.map((result) => (result.ok ? "ok" : result.error.code));
  // Version 4 demands a link to an event that a TestCaseStarted event sent without one cannot name.
  const needsInventedLink = (event: Event): boolean => event.meta.type === "EiffelTestCaseStartedEvent";
  const mended = expected.map((outcome, index) =>
    outcome === "MIGRATED_INVALID" && !needsInventedLink(events[index] as Event) ? "ok" : outcome,
  );
  return [
    ...findings,
    { name: "Eiffel with migrations", ok: isDeepStrictEqual(outcomes, mended), detail: tally(outcomes) },
  ];
}

/** An event is "ok" when it comes out with its newest version and nothing else changed. */
async function throughBroker(
  events: Event[],
  registry: Registry,
  broker: { transport: string; url: string },
  dir: string,
): Promise<string[]> {
  const [source, destination] = [
    { ...broker, queue: "raw" },
    { ...broker, queue: "typed" },
  ];
  const outcomes = events.map(() => "lost");
  await publishWith(
    source,
    events.map((event, index) => ({ id: `event-${index}`, body: JSON.stringify(event) })),
  );
  const indexOf = (id = ""): number => Number(id.replace("event-", ""));
  await createWorker({
    registry,
    tag,
    source,
    destinations: [destination],
    store: { path: join(dir, "state.db") },
    log: await createLog("error"),
  })
    .on("failed", ({ message, error }) => {
      outcomes[indexOf(message.properties.messageId)] = error.code;
    })
    .drain();
  for (const { id, body } of await takeAllWith(destination)) {
    const event = events[indexOf(id)] as Event;
    const wanted = { ...event, meta: { ...event.meta, version: registry.get(event.meta.type).type.newest.version } };
    outcomes[indexOf(id)] =
      outcomes[indexOf(id)] === "lost" && isDeepStrictEqual(JSON.parse(body), wanted) ? "ok" : "altered or repeated";
  }
  return outcomes;
}

function tally(outcomes: string[]): string {
  return [...new Set(outcomes)]
    .map((outcome) => `${outcomes.filter((each) => each === outcome).length} ${outcome}`)
    .join(", ");
}
