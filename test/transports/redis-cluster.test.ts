import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, describe } from "vitest";
import { bullmqTransport } from "../../src/io/transports/bullmq/transport.ts";
import { storeConformance } from "../store/conformance.ts";
import { startRedisCluster } from "../support/redis-cluster.ts";
import { testConformance } from "./conformance.ts";

let servers;
const connection = () => ({ cluster: [servers.urls[0]], tls: { ca: servers.ca } });
const place = () => ({ ...connection(), queue: `{${randomUUID()}}` });

beforeAll(async () => {
  servers = await startRedisCluster({ masters: 2, replicas: 0, password: "s3cret", isSecure: true });
});
afterAll(() => servers.stop());

describe("BullMQ", () => testConformance(bullmqTransport, place, { keepsOrder: false }));
describe("the store", () => storeConformance(connection));
