import { expect, test, vi } from "vitest";
import { BatchQueue } from "../../src/base/batch-queue.ts";
import { OutageRetrier } from "../../src/base/outage.ts";
import { waitFor } from "../support/wait.ts";

test("calls share batches within both limits, and a failed batch fails only its own", async () => {
  const batches = [];
  const process = async (items) => {
    batches.push(items);
    if (items.includes(3)) throw new Error("refused");
    return items.map((item) => item * 10);
  };
  const queue = new BatchQueue(process, { maxItems: 2, maxBytes: 10 });
  const results = await Promise.all([1, 1, 99, 5, 5].map((bytes, at) => queue.add(at + 1, bytes).catch(String)));
  expect(batches).toEqual([[1, 2], [3], [4, 5]]);
  expect(results).toEqual([10, 20, "Error: refused", 40, 50]);
});

test("rejecting all takes the batch under way too, and spares later calls", async () => {
  const finishers = [];
  const queue = new BatchQueue((items) => new Promise((finish) => finishers.push(() => finish(items))), {
    maxItems: 1,
  });
  const early = [queue.add("a"), queue.add("b")].map((call) => call.catch(String));
  await waitFor(() => finishers.length === 1);
  queue.rejectAll("closed");
  const late = queue.add("c");
  finishers[0]();
  await waitFor(() => finishers.length === 2);
  finishers[1]();
  expect(await Promise.all([...early, late])).toEqual(["closed", "closed", "c"]);
});

test("an outage is reported once, and ends with a success or by giving up", async () => {
  const [onStart, onEnd] = [vi.fn(), vi.fn()];
  const outage = new OutageRetrier({ givesUp: ({ message }) => message === "fatal", onStart, onEnd });
  const call = vi
    .fn()
    .mockRejectedValueOnce(new Error("down"))
    .mockRejectedValueOnce(new Error("still"))
    .mockResolvedValue(1);
  expect(await outage.retry(call)).toBe(1);
  expect([onStart.mock.calls, onEnd.mock.calls, outage.trouble]).toEqual([[["down"]], [[]], undefined]);
  await expect(outage.retry(() => Promise.reject(new Error("fatal")))).rejects.toThrow("fatal");
});
