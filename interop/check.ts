import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { withChannel } from "../test/support/outside-clients.ts";
import { takeRecords } from "../test/support/take-records.ts";
import { FRAMEWORKS, type Framework } from "./frameworks.ts";
import { describe, type Program, start } from "./programs.ts";
import type { Scenario, Side } from "./scenarios.ts";

export interface Setting {
  /** Of the broker that the scenario's frameworks use. */
  url: string;
  scratch: string;
  /** Where to write what was sent and what was accepted, if that is wanted. */
  fixtures?: string;
}

const CLI = join(import.meta.dirname, "../dist/cli/main.js");
/** Enough for a JVM to start on a busy machine. */
const PATIENCE_MS = 180_000;

/**
 * Runs the producer through Upcaster to the consumer, and throws unless they print just what is expected. Then, as a
 * control, it runs the producer straight to the same consumer, and resolves with the wrong line that this must give.
 */
export async function check(
  name: string,
  scenario: Scenario,
  { url, scratch, fixtures }: Setting,
): Promise<string | undefined> {
  const [raw, typed] = [`${name}.raw`, `${name}.typed`];
  const [from, to]: Framework[] = [FRAMEWORKS[scenario.producer[0]], FRAMEWORKS[scenario.consumer[0]]];
  const isRecorded = fixtures !== undefined && from.usesExchange && to.usesExchange;
  if (from.transport === "amqp") await declare(url, [raw, typed], [from, to], isRecorded);
  const config = {
    schemas: join(import.meta.dirname, "schemas"),
    ops: false,
    unknownTypes: "forward",
    source: { transport: from.transport, url, queue: raw, ...scenario.source },
    destinations: [
      { transport: to.transport, url, [to.usesExchange ? "exchange" : "queue"]: typed, ...scenario.destination },
    ],
  };
  const configFile = join(scratch, name, "worker.json");
  mkdirSync(join(scratch, name));
  writeFileSync(configFile, JSON.stringify(config));

  const launch = (role: "producer" | "consumer", [framework, ...args]: Side, address: string): Program => {
    const { command, env }: Framework = FRAMEWORKS[framework];
    return start([...command(role), url, address, ...args], env);
  };
  const upcaster = start([process.execPath, CLI, "run", configFile]);
  const consumer = launch("consumer", scenario.consumer, typed);
  const programs = [upcaster, consumer, launch("producer", scenario.producer, raw)];
  try {
    const wrong = await firstWrongLine(scenario.expected, programs[2], consumer, upcaster);
    if (wrong !== undefined) throw new Error(`Unexpected: ${wrong}`);
    await upcaster.stop("SIGTERM");
    if (upcaster.status !== 0) throw new Error("Upcaster did not stop cleanly");
    const records = isRecorded && [await takeRecords(url, `${raw}.copy`), await takeRecords(url, `${typed}.copy`)];
    const [late] = without([...programs[2].lines, ...consumer.lines], scenario.expected);
    if (late !== undefined) throw new Error(`Unexpected: ${late}`);
    if (records) {
      writeFileSync(join(fixtures, `${name}.sent.ndjson`), records[0].join(""));
      writeFileSync(join(fixtures, `${name}.accepted.ndjson`), records[1].join(""));
    }

    // A consumer of another framework may drop the control's message without a word.
    if (scenario.destination.output !== "original") return undefined;
    consumer.lines.length = 0;
    programs.push(launch("producer", scenario.producer, typed));
    const control = await firstWrongLine(scenario.expected, programs[3], consumer);
    if (control === undefined) throw new Error("The control passed: the consumer needs no migration");
    return control;
  } catch (error) {
    throw new Error([(error as Error).message, ...programs.map(describe)].join("\n"));
  } finally {
    await Promise.all(programs.map((program) => program.stop()));
  }
}

/** The topology of a running system, so that its programs may start in any order. */
function declare(url: string, names: string[], frameworks: Framework[], withCopies?: boolean): Promise<void> {
  return withChannel(url, async (channel) => {
    for (const [at, name] of names.entries()) {
      await channel.assertQueue(name);
      if (!frameworks[at].usesExchange) continue;
      await channel.assertExchange(name, "topic");
      await channel.bindQueue(name, name, "#");
      if (withCopies) await channel.bindQueue((await channel.assertQueue(`${name}.copy`)).queue, name, "#");
    }
  });
}

/** Undefined once the producer has ended well and all is printed. Throws when a program dies, or a line never comes. */
async function firstWrongLine(
  expected: string[],
  producer: Program,
  consumer: Program,
  ...others: Program[]
): Promise<string | undefined> {
  const printed = (): string[] => [...producer.lines, ...consumer.lines];
  const wrong = (): string | undefined => without(printed(), expected)[0];
  const hasDied = (): boolean => Boolean(producer.status) || [consumer, ...others].some((each) => "status" in each);
  const isDone = (): boolean => producer.status === 0 && printed().length === expected.length;
  for (const deadline = Date.now() + PATIENCE_MS; wrong() === undefined && !hasDied() && !isDone(); await delay(50)) {
    if (Date.now() > deadline)
      throw new Error(`Gave up waiting for: ${without(expected, printed()).join("; ") || "the producer to end"}`);
  }
  if (hasDied()) throw new Error("A program ended early");
  return wrong();
}

/** Each of `others` takes out one equal line. */
function without(lines: string[], others: string[]): string[] {
  return others.reduce((left, line) => (left.includes(line) ? left.toSpliced(left.indexOf(line), 1) : left), lines);
}
