import type { RedisOptions } from "ioredis";
import { z } from "zod";
import { tlsOptions, tlsShape } from "../tls.ts";

export const redisConnectionShape = z.strictObject({
  url: z
    .string()
    .refine(
      (url) => /^rediss?:\/\/[^/]/.test(url) && URL.canParse(url) && /^\/?\d*$/.test(new URL(url).pathname),
      "expected a URL such as redis://127.0.0.1:6379/0",
    ),
  tls: tlsShape.optional(),
});

export function redisOptions({ url, tls }: z.output<typeof redisConnectionShape>, baseDir: string): RedisOptions {
  const { protocol, hostname, port, username, password, pathname } = new URL(url);
  return {
    host: hostname.replace(/^\[|\]$/g, ""),
    port: Number(port || 6379),
    db: Number(pathname.slice(1)),
    username: decodeURIComponent(username) || undefined,
    password: decodeURIComponent(password) || undefined,
    tls: tls || protocol === "rediss:" ? tlsOptions(tls ?? {}, baseDir) : undefined,
    maintNotifications: "disabled",
  };
}
