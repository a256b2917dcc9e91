import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { Redis } from "ioredis";
import Libsql from "libsql";
import { describe, expect, inject, onTestFinished, test } from "vitest";
import { STORE_FORMAT } from "../../src/store/store.ts";
import { EXAMPLE_SCHEMAS, jsonLines } from "../support/cli.ts";
import { project } from "../support/fleet.ts";

describe.each(Array.from({ length: STORE_FORMAT }, (_, index) => index + 1))(
  "a store written in format %i",
  (format) => {
    const fixture = (name) => readFileSync(new URL(`fixtures/format-${format}/${name}`, import.meta.url));

    async function expectWhole(name, files, store) {
      const shop = project(files, { name: "upcaster", schemas: EXAMPLE_SCHEMAS, store });
      for (const { args, lines } of JSON.parse(fixture(`${name}-answers.json`))) {
        expect(inOneOrder(jsonLines((await shop.cli(args)).stdout))).toMatchObject(inOneOrder(lines));
      }
      const [{ id }] = (await shop.json("failures", "find", "--search", "misspelt-type")).failures;
      expect(await shop.json("failures", "edit", id, "--type", "shop.OrderPlaced@1")).toMatchObject({ ok: true });
      expect(shop.outputs()[0].body).toContain('"orderId":9007199254740993');
      return shop;
    }

    test("opens whole in SQLite, and is then in today's format", async () => {
      const { dir } = await expectWhole("sqlite", { "state.db": fixture("state.db") }, { path: "state.db" });
      expect(new Libsql(`${dir}/state.db`).prepare("PRAGMA user_version").get()).toMatchObject({
        user_version: STORE_FORMAT,
      });
    });

    test("opens whole in Redis, and is then in today's format", async () => {
      const [{ url }, prefix] = [inject("redis"), randomUUID()];
      const redis = new Redis(url);
      onTestFinished(() => redis.disconnect());
      for (const [command, key, ...values] of jsonLines(String(fixture("redis.ndjson")))) {
        await redis.call(
          command,
          key.replace("upcaster", prefix),
          ...values.map((value) => Buffer.from(value, "base64")),
        );
      }
      await expectWhole("redis", {}, { url, prefix });
      expect(await redis.get(`${prefix}:{upcaster}:format`)).toBe(String(STORE_FORMAT));
    });
  },
);

function inOneOrder(lines) {
  for (const { groups } of lines) groups?.sort((a, b) => a.id.localeCompare(b.id));
  const keyOf = ({ properties, body }) => JSON.stringify([properties, body]);
  return lines.sort((a, b) => keyOf(a).localeCompare(keyOf(b)));
}
