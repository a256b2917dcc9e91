import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.ts";
import { folderWith, ndjson, record, recordsIn } from "../support/folders.ts";
import { objectOf, STREAMS } from "./support.ts";

test("decode prints each body, names each failure and goes on", async () => {
  const files = { "a.ser": STREAMS.order, "b.ser": STREAMS.cycle, "c.csv.gz": gzipSync("id,zip\n1,007\n2\n") };
  const { code, stdout, stderr } = await runCli(["decode", ...Object.keys(files)], { cwd: folderWith(files) });
  const lines = stdout.trim().split("\n");
  expect(lines[0]).toBe('{"id":9007199254740993,"note":null,"status":"PAID","stops":[{"x":1,"y":2}]}');
  expect(lines.slice(1).map((line) => JSON.parse(line))).toMatchObject([
    { ok: false, error: { code: "UNDECODABLE", path: "/lines/0/invoice" } },
    { id: 1, zip: "007" },
    { ok: false, error: { expected: "2 columns" } },
  ]);
  expect(stderr).toMatch(/b\.ser: UNDECODABLE: A cycle.*c\.csv\.gz, item 2:/s);
  expect(code).toBe(1);
});

test("decode --tags shows the class and serialVersionUID", async () => {
  const { code, stdout } = await runCli(["decode", "--tags"], { input: STREAMS.order });
  expect(JSON.parse(stdout)).toMatchObject({ type: "com.example.Order", serialVersionUID: "-4581234567890123456" });
  expect(code).toBe(0);
});

test("a worker writes CSV and labelled text, and stores a bad row alone", async () => {
  const cwd = folderWith({
    "schemas/Bill/v1.schema.json": objectOf({ total: { type: "integer" }, note: { type: "string" } }),
    "schemas/Bill/type.json": {
      csv: { columns: ["total", "note"] },
      text: { title: "Bill", labels: { "Total is": "total" } },
    },
    "in/a.ndjson": ndjson([record("Bill", 'total,note\n12,"a, b"\nmany,c\n')]),
    "worker.json": {
      schemas: "schemas",
      source: { transport: "folder", path: "in" },
      destinations: ["csv", "text"].map((format) => ({ transport: "folder", path: format, format })),
      ops: false,
    },
  });
  expect(await runCli(["run", "worker.json", "--drain"], { cwd })).toMatchObject({ code: 0 });
  expect(["csv", "text"].flatMap((format) => recordsIn(join(cwd, format)))).toMatchObject([
    { body: '12,"a, b"\r\n', properties: { contentType: "text/csv" } },
    { body: "Bill\nTotal is: 12\nnote: a, b\n", properties: { contentType: "text/plain" } },
  ]);
  const { stdout } = await runCli(["failures", "export", "--config", "worker.json", "--all"], { cwd });
  expect(JSON.parse(stdout).body).toBe("total,note\nmany,c\n");
});
