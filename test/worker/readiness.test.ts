import { expect, onTestFinished, test, vi } from "vitest";
import { StallWatch } from "../../src/worker/readiness.ts";

test("the store is blamed only for the time after a slow handler", () => {
  vi.useFakeTimers({ toFake: ["performance"] });
  onTestFinished(() => vi.useRealTimers());
  const watch = new StallWatch([], 1000);
  const causeAfter = (ms, graceMs) => {
    vi.advanceTimersByTime(ms);
    return watch.check({ inFlight: 1, acknowledged: 0, graceMs })?.cause;
  };
  expect([causeAfter(2000, 5000), causeAfter(200, 0)]).toEqual([undefined, undefined]);
  expect(causeAfter(900, 0)).toContain("the store does not answer");
});
