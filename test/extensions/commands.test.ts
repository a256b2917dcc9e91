import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { spoolTransport } from "../../examples/extensions/spool-transport.ts";
import { transportConformance } from "../../src/testing.ts";
import { runCli } from "../support/cli.ts";
import { folderWith, ndjson } from "../support/folders.ts";
import { ADA, customer, example, KEY_VALUE } from "./support.ts";

const SPOOLED = {
  source: { transport: "spool", dir: "inbox" },
  destinations: [{ transport: "folder", path: "out", output: "topic" }],
  ops: false,
};
const newQueue = () => {
  const keys = { dir: folderWith() };
  return { source: keys, destination: keys };
};

describe("the example's transport", () => {
  for (const { name, run } of transportConformance(spoolTransport, { newQueue })) test(name, run);
});

test("the conformance suite fails a transport that acknowledges by itself", async () => {
  const createSource = (...args) => {
    const source = spoolTransport.createSource(...args);
    return { ...source, start: (receive) => source.start((each) => [each.ack(), receive(each)]) };
  };
  const scenarios = transportConformance({ ...spoolTransport, createSource }, { newQueue });
  await expect(scenarios.find(({ name }) => name.startsWith("delivers again")).run()).rejects.toThrow("unacknowledged");
});

describe.each(["config", "registry.json"])("extensions named in the %s", (namedIn) => {
  test("work in convert, check and doctor", async () => {
    const { cli, json } = example(namedIn, SPOOLED);
    const [converted, checked, diagnosed] = await Promise.all([
      cli(["convert", "--type", "crm.Customer@1", "--content-type", KEY_VALUE, "customer.txt"]),
      json("check"),
      json("doctor"),
    ]);
    expect(JSON.parse(converted.stdout).data).toEqual(ADA);
    expect(checked).toMatchObject({ ok: true, findings: [], checked: { versions: 2 } });
    expect(diagnosed.ok).toBe(true);
    expect(diagnosed.checks).toContainEqual({ subject: "source", level: "ok", message: "0 messages wait in inbox" });
  });

  test("work in send, run and failures", async () => {
    const { cli, json, dir, bodies, edit } = example(namedIn, SPOOLED);
    const input = ndjson([customer(), customer("id=8|name=Alan M Turing|phone=555-0199")]);
    expect((await cli(["send", "--messages"], { input })).code).toBe(0);
    expect((await runCli(["run", "worker.json", "--drain"], { cwd: dir })).code).toBe(0);
    expect(bodies()).toEqual([{ topic: "crm.Customer", revision: "2", payload: ADA }]);

    const { failures } = await json("failures", "find");
    expect(failures).toMatchObject([{ fault: { code: "INVALID", path: "/name" } }]);
    const { stdout } = await cli(["failures", "show", failures[0].id, "--json"]);
    expect([stdout.includes("Turing"), stdout.includes("555-0199")]).toEqual([true, false]);
    edit("schemas/crm.Customer/v1.fields", /name .*/, "name");
    expect(await json("failures", "replay", "--all")).toMatchObject({ succeeded: 1 });
    expect(bodies()[1].payload.name).toEqual({ first: "Alan", last: "M Turing" });
  });
});

test("a registry's extensions serve the commands that take no config", async () => {
  const { dir, edit } = example("registry.json");
  const run = async (...args) => (await runCli(args, { cwd: dir })).stdout;
  const git = (...args) =>
    execFileSync("git", ["-c", "user.name=t", "-c", "user.email=t@example.com", ...args], { cwd: dir });
  const envelope = JSON.stringify({ topic: "crm.Customer", revision: "1", payload: { ...ADA, name: "Ada Lovelace" } });
  const [converted, described, diff] = await Promise.all([
    runCli(["convert", "--schemas", "schemas"], { cwd: dir, input: envelope }),
    run("describe", "crm.Customer"),
    run("diff", "crm.Customer@1", "crm.Customer@2"),
    run("codegen", "--out", "messages.ts"),
  ]);
  expect(JSON.parse(converted.stdout).data).toEqual(ADA);
  expect([described, diff]).toEqual([expect.stringContaining("splitName"), expect.stringContaining("/name")]);
  for (const args of [
    ["init", "-q"],
    ["add", "schemas"],
    ["commit", "-qm", "release"],
  ])
    git(...args);
  edit("schemas/crm.Customer/v1.fields", "phone", "phone\nemail");
  expect(await run("check", "--against", "HEAD")).toMatch(/v1\.fields.*edited since/s);
});
