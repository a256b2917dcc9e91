import fc from "fast-check";
import { plainDraft, type Trouble } from "../model/drafts.ts";
import { FATES } from "../model/fates.ts";
import { type Edition, filesOf, writeFiles } from "../model/registry.ts";
import { isOpen } from "../oracle/facts.ts";
import type { World } from "../world/world.ts";
import { readFailures } from "./looking.ts";
import { grown } from "./registry.ts";
import { rowsWhere, sideOf, stepKind } from "./step.ts";

/** Workers look at the store, and report to it, a little more often than this. */
const ROUND_MS = 460;

interface Candidate {
  of(active: Edition): Edition;
  /** What the handler does with the version that it adds. */
  trouble?: Trouble;
}

const withOrder3 = (active: Edition): Edition => grown(active, "Order");

const CANDIDATES: Record<string, Candidate> = {
  "a new type": { of: (active) => grown(active, "Refund") },
  "a new version": { of: withOrder3 },
  "a new mark": { of: (active) => ({ ...withOrder3(active), marks: [...active.marks, "iban"] }) },
  "a changed old step behind a new version": { of: (active) => ({ ...withOrder3(active), isSwapped: true }) },
  "a changed emit step": { of: (active) => ({ ...withOrder3(active), hasWrongLines: true }) },
  "a lower version": { of: (active) => ({ ...active, newest: { ...active.newest, Note: 1 } }) },
  "too strict a schema": { of: (active) => ({ ...active, isTooStrict: true }) },
  "a version that breaks the handler": { of: withOrder3, trouble: "handler broken" },
  "a version that hangs the handler": { of: withOrder3, trouble: "handler hangs" },
  "changed code": { of: (active) => ({ ...grown(active, "Refund"), hasWrongCode: true }) },
};

/** Under the marks of both releases, once every worker has had time to load the candidate. */
async function lookDuringTrial(world: World, { marks }: Edition): Promise<void> {
  const { trial } = world.releases;
  const side = sideOf(world, 0);
  const [item] = world.producer.send(side, plainDraft({ flaw: "amount" }));
  await world.wait(50);
  const rows = rowsWhere(world, (row) => isOpen(row) && row.items.some((each) => each === item));
  const answers = [await world.operator.call(side, "rollout", {}), await readFailures(world, rows)];
  if (trial && trial === world.releases.trial)
    world.oracle.ask("shown", JSON.stringify(answers), "the API during a rollout", marks);
}

export const rollOut = stepKind(
  "roll out",
  8,
  {
    candidate: fc.constantFrom(...Object.keys(CANDIDATES)),
    stages: fc.constantFrom("100", "50,100"),
    hasShadow: fc.boolean(),
    rounds: fc.constantFrom(3, 1, 4),
    next: fc.constantFrom("go on", "roll back", "roll back and restart"),
  },
  async (world, { candidate, stages, hasShadow, rounds, next }) => {
    const { releases, ledger, operator, recipients, fleet } = world;
    const side = sideOf(world, 0);
    if (world.setup.releases === "local" || releases.trial || !ledger.isStoreUp) return;
    const { of, trouble } = CANDIDATES[candidate] as Candidate;
    const edition = of(ledger.edition);
    const setbacks = (): number => [...ledger.items.values()].reduce((sum, item) => sum + item.setbacks, 0);
    const setbacksBefore = setbacks();
    const id = await releases.push(edition);
    const flags = ["--stages", stages, "--stage-messages", "2", "--shadow-percent", hasShadow ? "100" : "0"];
    if (!id || !(await operator.command(side, ["rollout", "start", id, ...flags]))) return;
    if (ledger.edition.newest.Order < 3) recipients.troubleWithVersion3 = trouble;
    if (edition.hasWrongCode) {
      releases.hasOtherCode = true;
      writeFiles(world.path("schemas"), filesOf(edition));
    }
    const isAboutNotes = edition.hasWrongCode || edition.newest.Note === 1;
    for (let round = 0; round < rounds; round++) {
      await world.wait(ROUND_MS);
      if (round === 0 && edition.marks.includes("iban")) await lookDuringTrial(world, edition);
      const tags = isAboutNotes || round >= 2 ? (["Note@1", "Note@1"] as const) : (["Order@1", "Order@1"] as const);
      for (const [at, tag] of tags.entries())
        world.producer.send(side, plainDraft({ tag, fate: FATES[(at * (round + 1)) % FATES.length] }));
    }
    await world.wait(ROUND_MS);
    releases.expectVerdict(setbacks() - setbacksBefore);
    recipients.troubleWithVersion3 = undefined;
    if (next === "go on") return;
    await operator.command(side, ["rollout", "rollback"]);
    if (next === "roll back") return;
    await fleet.stopAll();
    await fleet.startAll();
    world.producer.send(side, plainDraft({ tag: "Note@1" }));
  },
);
