import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { createConverter, parseJson, stringifyJson } from "../../src/index.ts";
import { registryOf } from "../masking/support.ts";

const page = readFileSync(new URL("../../docs/cookbook.md", import.meta.url), "utf8");
const recipes = Array.from(
  page.matchAll(/^## (.*?)$.*?```json steps\n(.*?)```.*?```text messages\n(.*?)```/gms),
  (match) => match.slice(1),
);

test("the cookbook has twenty recipes, and none calls code", () => {
  expect(recipes).toHaveLength(20);
  expect(page).not.toContain('"call"');
});

test.each(recipes)("%s", (_title, steps, messages) => {
  const schema = { type: "object", properties: { id: {} } };
  const versions = [
    { version: "1", schema },
    { version: "2", schema, migration: parseJson(steps) },
  ];
  const converter = createConverter(
    registryOf([
      { name: "shop.Order", versions },
      { name: "shop.Line", versions: [{ version: "1", schema }] },
    ]),
  );
  const shown = Array.from(messages.matchAll(/^(.*)\n→ /gm), ([, body]) => {
    const results = converter.convert({ body, properties: { type: "shop.Order@1" }, headers: { "x-tenant": "north" } });
    return `${body}\n→ ${results.map(({ data, error }) => stringifyJson(error ?? data)).join(" ") || "nothing"}\n`;
  });
  expect(shown.join("")).toBe(messages);
});
