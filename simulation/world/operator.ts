import { hostname } from "node:os";
import { Command } from "commander";
import * as failures from "../../src/cli/commands/failures.ts";
import * as pause from "../../src/cli/commands/pause.ts";
import * as release from "../../src/cli/commands/release.ts";
import * as rollout from "../../src/cli/commands/rollout.ts";
import { type InputOf, type OutputOf, ROUTES, type RouteName } from "../../src/ops/contract.ts";
import { routeHandlers } from "../../src/ops/handlers.ts";
import type { Outcome } from "../oracle/reports.ts";
import type { Side } from "./fleet.ts";
import type { World } from "./world.ts";

const COMMANDS = [failures, pause, release, rollout];
/** A command that takes longer, as for an outage, is killed. */
const PATIENCE_MS = 2500;
const REFUSALS = ["SetupError", "UsageError", "OperatorError"];

/** The commands that the audit log names a person for. */
const SIGNED = /^(?:pause|resume|failures (?:replay|archive|restore|delete|edit|export|show))\b/;

interface Manner {
  by?: string;
  isKilled?(): boolean;
}

/** A person at the command line and the API. */
export class Operator {
  /** The name under which the fleet was last told to pause or resume. */
  lastSteerer = "";
  readonly #world: World;
  #names = 0;

  constructor(world: World) {
    this.#world = world;
  }

  /** Each action goes by a name of its own, which ties its effects to its audit entry. */
  nextName(): string {
    return `on-call-${++this.#names}`;
  }

  /** Runs `upcaster …words --config FILE` as a process of its own. Undefined when it was refused, or had to be killed. */
  async command(side: Side, words: readonly string[], manner: Manner = {}): Promise<Outcome | undefined> {
    const { by = this.nextName(), isKilled } = manner;
    const world = this.#world;
    const { ledger, storeWatch } = world;
    const runner = world.spawn("command", side);
    const [before, writesBefore] = [new Map(ledger.rows), storeWatch.writes.length];
    const title = `upcaster ${words.join(" ").replaceAll(`${world.grounds.dir}/`, "")}`;
    const signature = SIGNED.test(words.join(" ")) ? ["--by", by] : [];
    const deletedBefore = new Set(ledger.deleted.keys());
    if (words[0] === "pause" || words[0] === "resume") this.lastSteerer = by;
    let end: "done" | "refused" | undefined;
    world.tell(`${runner.name} on ${side.address}: ${title}`);
    world.machine.scheduler.post(runner, 0, async () => {
      const program = new Command("upcaster").enablePositionalOptions().exitOverride();
      for (const { register } of COMMANDS) register(program);
      try {
        await program.parseAsync([...words, ...signature, "--config", side.file], { from: "user" });
        end = "done";
      } catch (error) {
        runner.stderr += `${this.#refusal(title, error)}\n`;
        end = "refused";
      }
    });
    await world.wait(PATIENCE_MS, () => end !== undefined || isKilled?.() === true);
    const { exitCode, stdout, stderr } = runner;
    const said = (end === "done" ? stdout : stderr)
      .replaceAll(`${hostname()}-${process.pid}`, "here")
      .replaceAll(`"host":"${hostname()}","pid":${process.pid},`, "")
      .trim()
      .replaceAll("\n", " ")
      .slice(0, 160);
    world.tell(`${runner.name} ${end === "done" ? `exits ${exitCode}` : `is ${end ?? "killed"}`}: ${said}`);
    await world.end(runner, end !== undefined);
    const disclosure = words[1] === "export" ? "export" : words[1] === "show" && words.includes("--reveal") && "reveal";
    if (!disclosure) world.oracle.ask("shown", stdout, title, world.releases.lastingMarks);
    else if (stdout) world.oracle.ask("done", disclosure, by);
    const writes = storeWatch.writes.slice(writesBefore);
    const written = writes.filter(({ writer }) => writer === runner);
    const firsts = written.filter((row) => !before.has(row.id) && writes.find(({ id }) => id === row.id) === row);
    const created = new Set(firsts.map(({ id }) => id));
    return end === "done"
      ? { actor: runner, by, exitCode, stdout, before, deletedBefore, written, created }
      : undefined;
  }

  /** Calls a route of one of the side's workers. Undefined when none serves, or it refuses. */
  async call<Name extends RouteName>(
    side: Side,
    name: Name,
    input: InputOf<Name>,
    by = this.nextName(),
  ): Promise<OutputOf<Name> | undefined> {
    const world = this.#world;
    const seat = world.fleet.seatsOf(side).find((each) => world.fleet.servedBy(each));
    const served = seat && world.fleet.servedBy(seat);
    if (!served || !seat.running) return undefined;
    if (name === "pause" || name === "resume") this.lastSteerer = by;
    let answer: { value?: OutputOf<Name> } | undefined;
    const title = `the route ${name}`;
    if (ROUTES[name].role === "operator") world.tell(`${title} is called with ${JSON.stringify(input).slice(0, 200)}`);
    world.machine.scheduler.post(seat.running.runner, 0, async () => {
      const handle = routeHandlers(served.setup)[name] as (input: unknown, caller: object) => OutputOf<Name>;
      try {
        answer = { value: await handle(ROUTES[name].input.parse(input), { role: "operator", by }) };
      } catch (error) {
        world.tell(`${title} refuses: ${this.#refusal(title, error)}`);
        answer = {};
      }
    });
    await world.wait(PATIENCE_MS, () => answer !== undefined);
    if (name !== "reveal") world.oracle.ask("shown", JSON.stringify(answer) ?? "", title, world.releases.lastingMarks);
    else if (answer?.value) world.oracle.ask("done", "reveal", by);
    return answer?.value;
  }

  #refusal(title: string, thrown: unknown): string {
    const { name, message, stack } = thrown as Error;
    const isMeant = REFUSALS.includes(name) || !this.#world.ledger.isStoreUp;
    this.#world.oracle.object("bad input gets a clear error", !isMeant && `${title} threw ${stack}`);
    return message;
  }
}
