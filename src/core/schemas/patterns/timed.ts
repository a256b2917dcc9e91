import { type Context, createContext, Script } from "node:vm";
import { budgetUnderWay, currentBudget } from "../../json/budget.ts";
import { shorten } from "../../json/stringify.ts";

// The allowance is several times what each engine takes for a usual pattern, so that size alone never uses up the time.
const ALLOWED_MS_PER_TEXT = 0.02;
const ALLOWED_MS_PER_CHAR = { native: 0.0001, re2: 0.002 };
/** What starting one takes on an idle machine. It is not measured, since a busy one mostly waits for its thread. */
const WATCHDOG_MS = 0.15;

let watchdog: { script: Script; context: Context } | undefined;

/**
 * Tests `text` against the time that the message has left for patterns. Unless the test `isBrief`, a watchdog can cut
 * it short. Throws an OverBudget or, outside a message, where each test has the time to itself, a RangeError.
 */
export function testInTime(
  engine: { test(text: string): boolean },
  { source }: RegExp,
  text: string,
  isBrief: boolean,
): boolean {
  const budget = currentBudget();
  const outOfTime = (): Error =>
    budgetUnderWay()?.outOfPatternTime(shorten(source)) ??
    new RangeError(`the pattern ${shorten(source)} takes too long on ${shorten(JSON.stringify(shorten(text)))}`);
  if (budget.patternMsLeft <= 0) throw outOfTime();
  const allowed = ALLOWED_MS_PER_TEXT + ALLOWED_MS_PER_CHAR[engine instanceof RegExp ? "native" : "re2"] * text.length;
  const test = (): boolean => {
    const [start, usage] = [performance.now(), process.cpuUsage()];
    const matches = engine.test(text);
    // The clock also runs while other processes do, and the processor's time includes other threads'.
    const { user, system } = process.cpuUsage(usage);
    budget.countPatternMs(
      Math.min(performance.now() - start, (user + system) / 1000) + (isBrief ? 0 : WATCHDOG_MS) - allowed,
    );
    return matches;
  };
  const matches = isBrief ? test() : watched(test, budget.patternMsLeft + allowed);
  if (matches !== undefined) return matches;
  budget.countPatternMs(budget.patternMsLeft);
  throw outOfTime();
}

/** Undefined when the time ran out. */
function watched(test: () => boolean, ms: number): boolean | undefined {
  watchdog ??= { script: new Script("test()"), context: createContext() };
  const { script, context } = watchdog;
  context.test = test;
  try {
    return script.runInContext(context, { timeout: Math.min(Math.ceil(ms), 2 ** 31 - 1) });
  } catch (thrown) {
    if ((thrown as NodeJS.ErrnoException).code === "ERR_SCRIPT_EXECUTION_TIMEOUT") return undefined;
    throw thrown;
  } finally {
    context.test = undefined;
  }
}
