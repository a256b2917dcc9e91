import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.ts";
import { folderWith, writeFiles } from "../support/folders.ts";

const guide = readFileSync(new URL("../../docs/guide.md", import.meta.url), "utf8");
const blocks = [...guide.matchAll(/^```(\w+)(?: title="(.*)")?\n([\s\S]*?)^```$/gm)];

test("the guide's five commands run as printed, and print what it says", async () => {
  const cwd = folderWith();
  const commands = [];
  let printed = "";
  for (const [, language, file, text] of blocks) {
    if (language === "sh") {
      const [program, ...args] = text.trim().split(" ");
      expect(program).toBe("upcaster");
      const { code, stdout, stderr } = await runCli(args, { cwd });
      expect(code, `${text}${stdout}${stderr}`).toBe(0);
      commands.push(args[0]);
      printed = stdout + stderr;
    } else if (file) {
      if (file.endsWith(".migration.json")) {
        expect(await runCli(["check"], { cwd })).toMatchObject({ code: 2, stderr: expect.stringContaining("DECIDE") });
      }
      writeFiles(cwd, { [file]: text });
    } else {
      const shown = text.replace(/…\n$/, "");
      expect(shown === text ? printed : printed.slice(0, shown.length)).toBe(shown);
    }
  }
  expect(commands).toEqual(["init", "infer", "draft", "check", "convert"]);

  const migration = "schemas/shop.Refund/v2.migration.json";
  writeFiles(cwd, { [migration]: JSON.parse(readFileSync(join(cwd, migration), "utf8")).slice(0, -1) });
  expect(await runCli(["check"], { cwd })).toMatchObject({ code: 1, stdout: expect.stringContaining("/currency") });
});
