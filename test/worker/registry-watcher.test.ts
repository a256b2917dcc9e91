import { expect, onTestFinished, test, vi } from "vitest";
import { RegistryWatcher } from "../../src/worker/registry-watcher.ts";

test("a look at the folder that a busy machine held up does not put off the next by half a minute", async () => {
  let [looks, now] = [0, 0];
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const nothing = async () => {};
  async function refresh() {
    now += ++looks === 2 ? 700 : 1;
  }
  const watcher = new RegistryWatcher({
    registry: { active: {}, problems: [], refresh },
    rollout: { report: nothing, follow: nothing },
    onChange: nothing,
  });
  await watcher.start();
  onTestFinished(() => watcher.stop());
  await expect.poll(() => looks, { timeout: 20_000 }).toBeGreaterThan(2);
});
