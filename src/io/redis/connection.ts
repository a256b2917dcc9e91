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

export const redisConnectionShape = z.strictObject({
  url: urlShape("redis://127.0.0.1:6379/0").describe("The Redis server, as a `redis://` or `rediss://` URL."),
  tls: tlsShape.optional().describe("TLS settings. Paths start at the config file."),
  sentinels: z
    .array(urlShape("redis://127.0.0.1:26379"))
    .min(1)
    .refine(
      (urls) => new Set(urls.map((url) => /^\w+:\/\/(?:.*@)?/s.exec(url)?.[0])).size <= 1,
      "must all have the same scheme, user and password",
    )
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

export function redisOptions({ url, tls, sentinels, silenceMs }: RedisConnection, baseDir: string): RedisOptions {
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

/** Names the server, or the master that Sentinels watch, without credentials. */
export function redisAddress({ tls, name, host, port, db }: RedisOptions): string {
  return `${tls ? "rediss" : "redis"}://${name ?? `${host}:${port}`}/${db}`;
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
