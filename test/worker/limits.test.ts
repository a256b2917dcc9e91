import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { runCli } from "../support/cli.ts";
import { enumRegistry, project } from "../support/fleet.ts";

const MIB = 1024 * 1024;

test("bodies past each limit are stored as LIMIT_EXCEEDED under a 512 MB heap", async () => {
  const bodies = [
    `"${"a".repeat(16 * MIB)}"`,
    Buffer.concat(Array(1000).fill(gzipSync(Buffer.alloc(MIB, " ")))),
    "[".repeat(MIB),
    `[${"{},".repeat(5_000_000)}1]`,
    gzipSync(`[${"[],".repeat(20_000_000)}1]`),
  ];
  const shop = project({
    ...enumRegistry(["A"]),
    ...Object.fromEntries(bodies.map((body, at) => [`in/T@1.${at}.json`, body])),
  });
  const run = await runCli(["run", "worker.json", "--drain"], {
    cwd: shop.dir,
    nodeArgs: ["--max-old-space-size=512"],
  });
  expect(run).toMatchObject({ code: 0 });
  expect(await shop.json("failures", "list")).toMatchObject({
    groups: [{ code: "LIMIT_EXCEEDED", count: bodies.length }],
  });
});
