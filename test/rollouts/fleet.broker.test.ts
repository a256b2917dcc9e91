import { randomUUID } from "node:crypto";
import { setTimeout as delay } from "node:timers/promises";
import { expect, inject, test } from "vitest";
import { startCli } from "../support/cli.ts";
import { enumRegistry, project } from "../support/fleet.ts";
import { withChannel } from "../support/outside-clients.ts";
import { waitFor } from "../support/wait.ts";

const { url } = inject("rabbitmq");
const NAMES = ["A", "B", "C"];
const PACE_MS = 20;

const withV3 = (folder, names) => ({
  ...enumRegistry(names, folder),
  [`${folder}/T/v3.schema.json`]: { type: "object" },
  [`${folder}/T/v3.migration.json`]: [{ op: "rename", path: "/s", to: "status" }],
});

test.each([
  ["three workers", false],
  ["a worker killed and another joining", true],
])("with %s, a bad release rolls back and a good one reaches 100%%", { timeout: 120_000 }, async (_name, churns) => {
  const [source, target] = [randomUUID(), randomUUID()];
  const shop = project(
    { ...enumRegistry(NAMES), ...withV3("good", NAMES), ...withV3("bad", NAMES.slice(0, 2)) },
    {
      source: { transport: "amqp", url, queue: source },
      destinations: [{ transport: "amqp", url, queue: target }],
      store: { url: inject("redis").url, acceptDataLoss: true },
      releases: "managed",
      ops: false,
    },
  );
  const push = async (dir) => (await shop.ask("release", "push", dir)).id;
  const old = await push("schemas");
  const [good, bad] = await Promise.all([push("good"), push("bad")]);
  const join = async () => {
    const worker = startCli(["run", "worker.json"], { cwd: shop.dir });
    await waitFor(() => worker.output.stderr.includes("consuming"));
    return worker;
  };
  const workers = await Promise.all([join(), join(), join()]);

  await withChannel(url, async (channel) => {
    const received = [];
    await channel.consume(target, (message) => received.push(message), { noAck: true });
    let [sent, isSending] = [0, true];
    const load = (async () => {
      for (; isSending; await delay(PACE_MS)) {
        for (const end = sent + 6; sent < end; sent++) {
          channel.sendToQueue(source, Buffer.from(`{"n":${sent},"s":${sent % 3}}`), {
            type: "T@1",
            messageId: `m${sent}`,
          });
        }
      }
    })();
    const releaseOf = ({ properties }) => properties.headers["x-upcaster-release"];
    /** In the canary, where the bad release really publishes, and the churn comes while a minimum time holds the stage. */
    const rollOut = async (id, ...flags) => {
      const watching = shop.cli(["rollout", "start", id, "--stage-messages", "150", "--watch", "--json", ...flags]);
      await waitFor(() => received.some((message) => releaseOf(message) === id));
      if (churns) {
        workers.shift().child.kill("SIGKILL");
        workers.push(await join());
      }
      const { code, stdout } = await watching;
      return { code, ...JSON.parse(stdout) };
    };

    const lenient = [
      "--shadow-percent",
      "0",
      "--stages",
      "50,100",
      "--max-failing-percent",
      "25",
      "--stage-messages",
      "600",
    ];
    expect(await rollOut(bad, ...lenient)).toMatchObject({ code: 1, state: "rolled-back", active: old });
    const completed = await rollOut(good);
    expect(completed).toMatchObject({
      code: 0,
      state: "completed",
      active: good,
      rollout: { percents: [0, 1, 10, 50, 100] },
    });
    await waitFor(() => received.slice(-60).every((message) => releaseOf(message) === good));
    isSending = false;
    await load;
    await waitFor(() => new Set(received.map(({ properties }) => properties.messageId)).size === sent);

    if (!churns) expect(received).toHaveLength(sent);
    const wrong = received.filter((message) => {
      const n = Number(message.properties.messageId.slice(1));
      return (
        String(message.content) !== JSON.stringify({ n, [releaseOf(message) === old ? "s" : "status"]: NAMES[n % 3] })
      );
    });
    expect(wrong).toEqual([]);
  });
  expect(await shop.ask("failures", "list")).toMatchObject({ total: 0 });
});
