import type { RedisOptions } from "ioredis";
import { z } from "zod";
import { tlsOptions, tlsShape } from "../tls.ts";

const REDIS_PORT = 6379;
const SENTINEL_PORT = 26_379;
const LONGEST_RECONNECT_MS = 2000;

function urlShape(example: string): z.ZodString {
  return z
    .string()
    .refine(
      (url) => /^rediss?:\/\/[^/]/.test(url) && URL.canParse(url) && /^\/?\d*$/.test(new URL(url).pathname),
      `expected a URL such as ${example}`,
    );
}

function urlsShape(url: z.ZodString): z.ZodArray<z.ZodString> {
  return z
    .array(url)
    .min(1)
    .refine(
      (urls) => new Set(urls.map((each) => /^\w+:\/\/(?:.*@)?/s.exec(each)?.[0])).size <= 1,
      "must all have the same scheme, user and password",
    );
}

/** A shape that has these keys needs `withOneServer`. */
export const redisConnectionShape = z.strictObject({
  url: urlShape("redis://127.0.0.1:6379/0")
    .optional()
    .describe("The Redis server, as a `redis://` or `rediss://` URL. Required without cluster."),
  cluster: urlsShape(
    urlShape("redis://127.0.0.1:6379").refine((url) => !/[^/]\/0*[1-9]\d*$/.test(url), "a cluster has only database 0"),
  )
    .optional()
    .describe("In place of url: the URLs of some nodes of a Redis Cluster."),
  tls: tlsShape.optional().describe("TLS settings. Paths start at the config file."),
  sentinels: urlsShape(urlShape("redis://127.0.0.1:26379"))
    .optional()
    .describe("The URLs of Sentinels. The host in url is then the name of the master that they watch."),
  silenceMs: z
    .int()
    .min(500)
    .max(3600_000)
    .default(15_000)
    .describe("A connection that answers nothing for this long is replaced."),
});

export type RedisConnection = z.output<typeof redisConnectionShape>;

/** Requires either `url` or `cluster`, and says so beside whatever else is wrong. */
export function withOneServer<Shape extends z.ZodType<RedisConnection>>(shape: Shape): Shape {
  return shape.superRefine(
    ({ url, cluster, sentinels }, context) => {
      const refuse = (key: string, message: string): void =>
        context.addIssue({ code: "custom", path: [key], message, continue: false });
      if (url === undefined && cluster === undefined) refuse("url", "is required");
      if (url !== undefined && cluster !== undefined) refuse("cluster", "takes the place of url; remove one of them");
      if (sentinels && cluster) refuse("sentinels", "a cluster fails over without Sentinels; remove them");
    },
    { when: ({ value }) => typeof value === "object" && value !== null },
  );
}

export interface ClusterNode {
  host: string;
  port: number;
}

export interface ClusterTarget {
  seeds: ClusterNode[];
  /** The client serves the slot of this key, and no other. */
  key: string;
}

export type ClientOptions = RedisOptions & { cluster?: ClusterTarget };

/** On a cluster, the client can use only the keys that share a slot with `key`. */
export function redisOptions(connection: RedisConnection, baseDir: string, key: string): ClientOptions {
  const { cluster, tls, sentinels, silenceMs } = connection;
  const url = (connection.url ?? cluster?.[0]) as string;
  const { isSecure, ...server } = partsOf(url, REDIS_PORT);
  const options: RedisOptions = {
    ...server,
    db: Number(new URL(url).pathname.slice(1)),
    tls: tls || isSecure ? tlsOptions(tls ?? {}, baseDir) : undefined,
    maintNotifications: "disabled",
    socketTimeout: silenceMs,
    retryStrategy: reconnectDelay,
    // A master that became a replica keeps its clients; a new connection finds the new master.
    reconnectOnError: ({ message }) => message.includes("READONLY"),
  };
  if (cluster) {
    const seeds = cluster.map((each) => partsOf(each, REDIS_PORT)).map(({ host, port }) => ({ host, port }));
    return { ...options, cluster: { seeds, key } };
  }
  const watchers = sentinels?.map((each) => partsOf(each, SENTINEL_PORT)) ?? [];
  const [first] = watchers;
  if (!first) return options;
  return {
    ...options,
    name: server.host,
    sentinels: watchers.map(({ host, port }) => ({ host, port })),
    sentinelUsername: first.username,
    sentinelPassword: first.password,
    sentinelTLS: first.isSecure ? tlsOptions(tls ?? {}, baseDir) : undefined,
    sentinelCommandTimeout: silenceMs,
    sentinelRetryStrategy: reconnectDelay,
    enableTLSForSentinelMode: true,
    failoverDetector: true,
  };
}

/** Names the server, the master that Sentinels watch, or a cluster's seeds in one order, without credentials. */
export function redisAddress({ tls, name, host, port, db, cluster }: ClientOptions): string {
  const scheme = tls ? "rediss" : "redis";
  if (!cluster) return `${scheme}://${name ?? `${host}:${port}`}/${db}`;
  const seeds = cluster.seeds.map(({ host, port }) =>
    `${host.includes(":") ? `[${host}]` : host}:${port}`.toLowerCase(),
  );
  return `${scheme}://${[...new Set(seeds)].sort().join(",")}`;
}

function reconnectDelay(attempt: number): number {
  return Math.min(50 * 2 ** (attempt - 1), LONGEST_RECONNECT_MS);
}

interface UrlParts {
  host: string;
  port: number;
  username: string | undefined;
  password: string | undefined;
  isSecure: boolean;
}

function partsOf(url: string, defaultPort: number): UrlParts {
  const { protocol, hostname, port, username, password } = new URL(url);
  return {
    host: hostname.replace(/^\[|\]$/g, ""),
    port: Number(port || defaultPort),
    username: decodeURIComponent(username) || undefined,
    password: decodeURIComponent(password) || undefined,
    isSecure: protocol === "rediss:",
  };
}
