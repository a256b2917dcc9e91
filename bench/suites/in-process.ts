import { deepStrictEqual } from "node:assert";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { loadRegistry, type Message } from "../../var/modules/index.js";
import { rewrite, tagged, workerCore } from "../core.ts";
import { order, SHOP, TYPE } from "../orders.ts";
import { handWritten } from "../peers/hand-written.ts";
import { withVerzod } from "../peers/verzod.ts";
import { folderOf } from "../processes.ts";
import { RATE, race, type Suite, timed } from "../rounds.ts";

export const inProcess: Suite = async ({ rounds }) => {
  const bare = folderOf({});
  cpSync(SHOP, bare, { recursive: true, filter: (file) => !file.endsWith("model.ts") });
  const [upcaster, withoutModel] = [
    await workerCore(await loadRegistry(SHOP)),
    await workerCore(await loadRegistry(bare)),
  ];
  const computed = folderOf({});
  cpSync(SHOP, computed, { recursive: true });
  const migration = `${computed}/${TYPE}/v3.migration.json`;
  const step = { op: "compute", path: "/tax", expr: "round(data.lines.map(l, l.quantity).sum() * 0.19, 2)" };
  writeFileSync(migration, JSON.stringify([...JSON.parse(readFileSync(migration, "utf8")), step]));
  const withCompute = await workerCore(await loadRegistry(computed));
  const old = Array.from({ length: 1000 }, (_, number) => tagged(order(number)));
  const long = old.map((_, number) => tagged(order(number, { hasLongId: true })));
  const current = old.map(({ body }) => tagged(handWritten(body), "3"));
  for (const message of old) {
    const [expected, ...others] = [handWritten(message.body), withVerzod(message.body), upcaster(message)].map((body) =>
      JSON.parse(`${body}`),
    );
    deepStrictEqual(others, [expected, expected]);
  }

  const { ratio } = await race(
    timed<Message>({
      "Parse and stringify": [current, rewrite],
      "Hand-written": [old, ({ body }) => handWritten(body)],
      "verzod and class-transformer": [old, ({ body }) => withVerzod(body)],
      Upcaster: [old, upcaster],
      "Upcaster, with a compute": [old, withCompute],
      "Upcaster, 64-bit ids": [long, upcaster],
      "Upcaster, already current": [current, upcaster],
      "Upcaster, already current, no model": [current, withoutModel],
    }),
    rounds * 3,
  );
  ratio(RATE, "Upcaster", "Hand-written");
  ratio(RATE, "Upcaster", "verzod and class-transformer");
  ratio(RATE, "Upcaster, with a compute", "Upcaster");
  ratio(RATE, "Upcaster, 64-bit ids", "Upcaster");
  ratio(RATE, "Upcaster, already current", "Parse and stringify");
  ratio(RATE, "Upcaster, already current, no model", "Parse and stringify");
};
