import { deepStrictEqual } from "node:assert";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { loadRegistry, type Message } from "../../var/modules/index.js";
import { outdatedFiles, writeGenerated } from "../../var/modules/tooling/codegen/files.js";
import { rewrite, tagged, workerCore } from "../core.ts";
import { order, SHOP, TYPE } from "../orders.ts";
import { handWritten } from "../peers/hand-written.ts";
import { withVerzod } from "../peers/verzod.ts";
import { folderOf } from "../processes.ts";
import { RATE, race, type Suite, timed } from "../rounds.ts";

/** The example's check, with the class that `codegen` writes. */
const GENERATED_MODEL = `export { OrderPlaced as default } from "../generated.js";
export const checks = { "/total": (total) => total.compare(0) >= 0 || "a total cannot be negative" };`;

function shopWithoutModels(): string {
  const dir = folderOf({});
  cpSync(SHOP, dir, { recursive: true, filter: (file) => !file.endsWith("model.ts") });
  return dir;
}

/** As after `upcaster codegen --models`. */
function generatedShop(): string {
  const dir = shopWithoutModels();
  writeFileSync(`${dir}/${TYPE}/model.ts`, GENERATED_MODEL);
  writeGenerated(outdatedFiles(dir, `${dir}/generated.ts`, true), `${dir}/generated.ts`);
  return dir;
}

export const inProcess: Suite = async ({ rounds }) => {
  const upcaster = await workerCore(await loadRegistry(generatedShop()));
  const withPlainClass = await workerCore(await loadRegistry(SHOP));
  const withoutModel = await workerCore(await loadRegistry(shopWithoutModels()));
  const computed = generatedShop();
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
      "Upcaster, a plain class": [old, withPlainClass],
      "Upcaster, with a compute": [old, withCompute],
      "Upcaster, 64-bit ids": [long, upcaster],
      "Upcaster, already current": [current, upcaster],
      "Upcaster, already current, no model": [current, withoutModel],
    }),
    rounds * 3,
  );
  ratio(RATE, "Upcaster", "Hand-written");
  ratio(RATE, "Upcaster, a plain class", "Hand-written");
  ratio(RATE, "Upcaster", "verzod and class-transformer");
  ratio(RATE, "Upcaster, with a compute", "Upcaster");
  ratio(RATE, "Upcaster, 64-bit ids", "Upcaster");
  ratio(RATE, "Upcaster, already current", "Parse and stringify");
  ratio(RATE, "Upcaster, already current, no model", "Parse and stringify");
};
