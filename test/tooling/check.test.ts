import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadRegistry } from "../../src/index.ts";
import { checkRegistry } from "../../src/tooling/check/check.ts";
import { filesAtRef } from "../../src/tooling/check/git.ts";
import { EXAMPLE_SCHEMAS, runCli } from "../support/cli.ts";
import { folderWith, ndjson, record, writeFiles } from "../support/folders.ts";

const object = (properties) => ({ type: "object", required: Object.keys(properties), properties });
const RENAMED = {
  "T/v1.schema.json": object({ a: { type: "integer" } }),
  "T/v2.schema.json": object({ b: { type: "integer" } }),
  "T/v2.migration.json": [{ op: "rename", path: "/a", to: "b" }],
  "T/type.json": { assumeVersion: "oldest" },
};

async function findingsIn(dir, options = {}) {
  return (await checkRegistry(await loadRegistry(dir), { dir, ...options })).findings;
}

describe("policies", () => {
  // Version 3 has dropped a value of each older version, and has one that each of them lacks.
  const values = { 1: ["all", "only 1", "1 and 3"], 2: ["all", "only 2", "2 and 3"], 3: ["all", "1 and 3", "2 and 3"] };
  const files = Object.fromEntries(Object.entries(values).map(([v, list]) => [`T/v${v}.schema.json`, { enum: list }]));

  test.each([
    [{}, ["only 2", "only 1"]],
    [{ compatibility: "backward" }, ["only 2"]],
    [{ compatibility: "forward" }, ["1 and 3"]],
    [{ compatibility: "full" }, ["only 2", "1 and 3"]],
    [{ compatibility: "forward-transitive" }, ["1 and 3", "2 and 3"]],
    [{ compatibility: "full-transitive" }, ["only 2", "only 1", "1 and 3", "2 and 3"]],
    [{ compatibility: "none" }, []],
    [{ retired: ["1"] }, ["only 2"]],
  ])("%j", async (settings, failing) => {
    const findings = await findingsIn(folderWith({ ...files, "T/type.json": settings }));
    const found = findings.flatMap(({ counterexample, otherValues = [] }) => [
      counterexample,
      ...otherValues.map((text) => JSON.parse(text)),
    ]);
    expect(found).toEqual(failing);
  });

  test("a step with no way down is a note, and an error where forward is demanded", async () => {
    const oneWay = {
      ...RENAMED,
      "T/v2.migration.json": [
        { op: "set", path: "/b", value: 1 },
        { op: "remove", path: "/a" },
      ],
    };
    expect(await findingsIn(folderWith(oneWay))).toMatchObject([{ severity: "note", kind: "lossy" }]);
    const [first] = await findingsIn(
      folderWith({ ...oneWay, "registry.json": { defaults: { compatibility: "full" } } }),
    );
    expect(first).toMatchObject({
      severity: "error",
      kind: "forward",
      message: expect.stringContaining("step 1 (set) has no way down"),
    });
  });
});

test("a schema with no instance is named, and fails a strict check", async () => {
  const registry = await loadRegistry(
    folderWith({ "T/v1.schema.json": object({ a: { type: "string", pattern: "^(?=a)b" } }) }),
  );
  const { ok, findings } = await checkRegistry(registry);
  expect([ok, (await checkRegistry(registry, { strict: true })).ok]).toEqual([true, false]);
  expect(findings.map(({ message }) => message)).toEqual([
    expect.stringContaining("/properties/a: no string could be generated"),
    "no message could be generated, so none was tested",
  ]);
});

describe("examples", () => {
  const messagesFor = async (examples) => {
    const files = Object.entries(examples).map(([name, content]) => [`T/examples/${name}`, content]);
    const findings = await findingsIn(folderWith({ ...RENAMED, ...Object.fromEntries(files) }));
    return findings.map(({ file, message }) => `${file.replace("T/examples/", "")} ${message}`);
  };

  test("pass in every form", async () => {
    const examples = {
      "README.md": "not a message",
      "plain.json": { a: 1 },
      "v1-big.json": '{"a":9007199254740993}',
      "v1-big.expected.json": Buffer.from(
        '\ufeff{"ok":true,"type":"T","fromVersion":1,"data":{"b":9007199254740993}}',
        "utf16le",
      ),
      "v2.json": { b: 1 },
      "v2.expected.json": { version: "1", data: { a: 1 } },
      "record.json": { ...record("T@2", { a: 1 }), expected: { error: { code: "INVALID", path: "/b" } } },
      "more/many.ndjson": ndjson([{ body: '{"a":1}', expected: { data: { b: 1 } } }]).replace("\n", "\r\n\r\n"),
    };
    expect(await messagesFor(examples)).toEqual([]);
  });

  test.each([
    [
      { "v1.json": '{"a":9007199254740993}', "v1.expected.json": '{"data":{"b":9007199254740992}}' },
      "v1.json /b should be 9007199254740992, found 9007199254740993",
    ],
    [{ "v1.json": { a: 1, c: 2 }, "v1.expected.json": { data: { b: 1 } } }, "/c should be absent, found 2"],
    [{ "v2.json": { a: 1 } }, "v2.json fails as INVALID"],
    [{ "v1.json": { a: 1 }, "v1.expected.json": { ok: false } }, 'should fail, but gives {"b":1}'],
    [
      { "v1.json": {}, "v1.expected.json": { error: { code: "UNDECODABLE" } } },
      'code should be "UNDECODABLE", found "INVALID"',
    ],
    [{ "v1.json": { a: 1 }, "v1.expected.json": { b: 1 } }, 'must be like {"data": …}'],
    [{ "v1.expected.json": { ok: true } }, "has no message file"],
    [{ "m.ndjson": `${ndjson([record("T@1", { a: 1 })])}{"a":1}` }, "m.ndjson line 2: Not a message record"],
  ])("%j fails", async (examples, message) => {
    expect(await messagesFor(examples)).toEqual([expect.stringContaining(message)]);
  });
});

describe("released versions", () => {
  function released() {
    const root = folderWith();
    const dir = join(root, "my schemas");
    writeFiles(dir, {
      ...RENAMED,
      "U/v1.schema.json": { $ref: "../id.schema.json" },
      "id.schema.json": { type: "string" },
    });
    const git = (...args) =>
      execFileSync("git", ["-c", "user.name=t", "-c", "user.email=t@example.com", ...args], {
        cwd: root,
        stdio: "pipe",
      });
    git("init");
    git("add", ".");
    git("commit", "--no-gpg-sign", "-m", "Release");
    return dir;
  }
  const against = async (dir) => {
    const findings = await findingsIn(dir, { released: { name: "HEAD", files: filesAtRef(dir, "HEAD") } });
    return findings
      .filter(({ kind }) => kind === "released")
      .map(({ severity, file, message }) => `${severity} ${file} ${message}`);
  };

  test("may be reformatted, described and followed by new ones", async () => {
    const dir = released();
    writeFiles(dir, {
      "T/v1.schema.json": JSON.stringify({ description: "Old.", ...RENAMED["T/v1.schema.json"] }, null, 4),
      "T/v2.migration.json": [{ ...RENAMED["T/v2.migration.json"][0], $comment: "Clearer." }],
      "T/v3.schema.json": RENAMED["T/v2.schema.json"],
    });
    expect(await against(dir)).toEqual([]);
  });

  test("may not be edited, even through a reference, or deleted", async () => {
    const dir = released();
    writeFiles(dir, { "id.schema.json": { type: "string", maxLength: 9 }, "T/v2.migration.json": [] });
    expect(await against(dir)).toEqual([
      "error T/v2.migration.json Released in HEAD, and its migration has been edited since",
      "error U/v1.schema.json Released in HEAD, and its schema has been edited since: The message: maxLength 9 added",
    ]);
    rmSync(join(dir, "U"), { recursive: true });
    expect((await against(dir))[1]).toMatch(/^error U\/v1.schema.json .* deleted/);
  });

  test("--against fails on an edit unless it is allowed, and refuses an unknown ref", async () => {
    const dir = released();
    writeFiles(dir, { "id.schema.json": { type: ["string", "null"] } });
    const codeOf = async (...args) => (await runCli(["check", dir, "--against", ...args])).code;
    expect(await Promise.all([codeOf("HEAD"), codeOf("HEAD", "--allow-edit", "U@1"), codeOf("nope")])).toEqual([
      1, 0, 2,
    ]);
  });
});

describe("upcaster check", () => {
  test("passes on the example registry, which is the default", async () => {
    const { code, stdout } = await runCli(["check"], { cwd: join(EXAMPLE_SCHEMAS, "..") });
    expect([code, stdout]).toEqual([0, expect.stringMatching(/Passed: 0 errors.* [1-9]\d* examples/)]);
  });

  test("says when it needs to know the version's field, and takes it from a flag or a config", async () => {
    const cwd = folderWith({
      "schemas/T/v1.schema.json": object({ v: { const: 1 } }),
      "schemas/T/v2.schema.json": object({ v: { const: 2 } }),
      "w.yaml": "schemas: schemas\ntag: { versionPath: /v }\nsource: { transport: folder, path: in }",
    });
    const runs = await Promise.all(
      [[], ["--version-path", "/v"], ["--config", "w.yaml"]].map((args) => runCli(["check", ...args], { cwd })),
    );
    expect(runs.map(({ code }) => code)).toEqual([1, 0, 0]);
    expect(runs[0].stdout).toMatch(/Counterexample: \{"v":1\}\n.*pass --version-path \/v/);
  });

  test("groups the failures of recorded traffic", async () => {
    const input = ndjson([
      record("T@1", { a: 1 }),
      record("T@1", { a: "x" }),
      record("T@1", { a: "y" }),
      record("X", {}),
    ]);
    const { code, stdout } = await runCli(["check", "--schemas", folderWith(RENAMED), "--messages", "-", "--json"], {
      input,
    });
    expect(code).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject({
      ok: false,
      checked: { recorded: 4 },
      findings: [
        {
          message: expect.stringContaining("2 recorded messages failed, first in record 2"),
          error: { code: "INVALID" },
        },
        { error: { code: "UNKNOWN_TYPE" } },
      ],
    });
  });
});
