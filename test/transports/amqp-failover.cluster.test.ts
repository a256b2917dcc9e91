import { expect, onTestFinished, test } from "vitest";
import { SILENT_LOG } from "../../src/base/log.ts";
import { amqpTransport } from "../../src/io/transports/amqp/transport.ts";
import { startRabbitCluster } from "../support/rabbit-cluster.ts";
import { waitFor } from "../support/wait.ts";

const MESSAGE = { body: Buffer.from("{}"), properties: {}, headers: {} };

test("a destination whose first message meets a dead leader gets through to the next leader", async () => {
  const cluster = await startRabbitCluster();
  onTestFinished(cluster.stop);
  const open = async (url) => {
    const options = amqpTransport.destinationOptions.parse({ url, queue: "typed", queueType: "quorum" });
    const destination = amqpTransport.createDestination(options, { baseDir: ".", log: SILENT_LOG });
    onTestFinished(() => destination.close());
    await destination.open();
    return destination;
  };
  await (await open(cluster.urls[0])).publish(MESSAGE, "");
  const leader = await cluster.leaderOf("typed");
  const destination = await open(cluster.nodes.find((node) => node !== leader).url);

  await leader.kill();
  const isTaken = () =>
    destination.publish(MESSAGE, "").then(
      () => true,
      () => false,
    );
  await waitFor(isTaken, "the destination to take a message");
  expect(await destination.depth()).toBe(2);
});
