import fc from "fast-check";
import { weighted } from "../model/drafts.ts";
import { CHOICES, LABELS, type Label, type Setup } from "../model/setup.ts";
import { erase, patch, replaySome } from "./bulk.ts";
import { archive, dryRun, edit, replay, restore } from "./failures.ts";
import { look, reveal, search } from "./looking.ts";
import { destinationOutage, recover, stall, storeOutage } from "./outages.ts";
import { pause, resume } from "./pausing.ts";
import { changeDestinations, kill, start, stepClock, stop } from "./processes.ts";
import { addVersion, saveByHalves } from "./registry.ts";
import { rollOut } from "./rollouts.ts";
import type { Step, StepKind } from "./step.ts";
import { adoptType, deadLetter, hangRetry, holdUpKey, outlive, send, sendTwins } from "./traffic.ts";
import { exportAndImport, importRecord, moveStore, renameQueue } from "./transfer.ts";

const KINDS: readonly StepKind[] = [
  ...[send, sendTwins, holdUpKey, hangRetry, deadLetter, outlive, adoptType],
  ...[edit, replay, dryRun, archive, restore, look, search, reveal],
  ...[pause, resume, patch, replaySome, erase],
  ...[exportAndImport, importRecord, moveStore, renameQueue],
  ...[stop, kill, start, changeDestinations, stepClock],
  ...[destinationOutage, storeOutage, stall, recover],
  ...[addVersion, saveByHalves, rollOut],
];

export interface TimedStep {
  step: Step;
  /** The time that passes after it. */
  pauseMs: number;
}

export interface History {
  steps: TimedStep[];
  setup: Setup;
}

/** Features that are made to meet often. Every other choice and step is still drawn. */
interface Theme {
  choices: { [Key in keyof Setup]?: fc.Arbitrary<Setup[Key]> };
  /** Each as often as it is listed. Together they make up a third of the steps. */
  favours: readonly StepKind[];
}

const handlers = fc.constantFrom("module", "code");
const destinations = fc.shuffledSubarray(LABELS, { minLength: 2, maxLength: 3 });

const THEMES: Record<string, Theme> = {
  anything: { choices: {}, favours: [send] },
  order: {
    choices: {
      ordering: fc.constantFrom("path", "header"),
      fleet: fc.constantFrom("one worker", "two sources", "two sources in one worker"),
    },
    favours: [holdUpKey, holdUpKey, edit, archive, restore, moveStore, stepClock, addVersion],
  },
  identity: {
    choices: { deduplicates: fc.constant(true), destinations },
    favours: [send, sendTwins, deadLetter, changeDestinations, replay, renameQueue],
  },
  stops: { choices: { handlers, destinations }, favours: [stop, kill, destinationOutage, hangRetry, stall, replay] },
  rollouts: { choices: { releases: fc.constant("managed"), handlers }, favours: [rollOut] },
  adoption: {
    choices: {
      unknownTypes: fc.constant("forward"),
      destinations: fc.shuffledSubarray<Label>(["mirror", "oldMirror", "events", "jobs"], {
        minLength: 1,
        maxLength: 3,
      }),
    },
    favours: [send, send, adoptType, deadLetter, outlive, edit, replay],
  },
  diversion: {
    choices: { diverts: fc.constant(true), hasMarks: fc.constant(true), handlers },
    favours: [send, send, sendTwins, holdUpKey, edit, replay, moveStore, kill],
  },
  night: {
    choices: { ordering: fc.constantFrom("path", "header", "none") },
    favours: [send, holdUpKey, holdUpKey, pause, patch, patch, erase, replaySome, search],
  },
  masking: { choices: { hasMarks: fc.constant(true) }, favours: [send, look] },
};

function historiesOf({ choices, favours }: Theme): fc.Arbitrary<History> {
  const step = fc.oneof(
    { weight: 2, arbitrary: fc.oneof(...KINDS) },
    { weight: 1, arbitrary: fc.oneof(...favours.map(({ arbitrary }) => arbitrary)) },
  );
  const pauseMs = weighted([5, 60], [2, 0], [2, 8], [2, 280]);
  return fc.record<History>({
    steps: fc.array(fc.record<TimedStep>({ step, pauseMs }), { maxLength: 30, size: "max" }),
    setup: fc.record<Setup>({ ...CHOICES, ...choices }),
  });
}

export const historyArbitrary = fc.oneof(...Object.values(THEMES).map(historiesOf));
