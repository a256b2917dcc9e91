import { Command } from "commander";
import { expect, test } from "vitest";
import { z } from "zod";
import { commandsPage } from "../../scripts/reference/commands.ts";
import { shapeTable } from "../../scripts/reference/config.ts";
import { referencePages } from "../../scripts/reference/pages.ts";
import { textOf } from "./blocks.ts";

test("the reference pages are what `npm run reference` writes", async () => {
  for (const [page, text] of Object.entries(await referencePages()))
    expect(textOf(page), `${page} is stale; run npm run reference`).toBe(text);
});

test("a key with no description is refused, at any depth", () => {
  const outer = z.union([z.literal(false), z.object({ inner: z.string() })]).describe("Described.");
  expect(() => shapeTable(z.object({ outer }))).toThrow("outer.inner has no description");
});

test.each([
  ["--flag", (command) => command.option("--flag")],
  ["<file>", (command) => command.argument("<file>")],
])("%s with no description is refused", (label, add) => {
  const program = new Command("upcaster");
  add(program.command("go").description("described"));
  expect(() => commandsPage(program)).toThrow(`upcaster go ${label} has no description`);
});
