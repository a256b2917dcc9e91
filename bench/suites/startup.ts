import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { asVersionFile, jsonFiles } from "../../conformance/scratch.ts";
import { manyTypes } from "../many-types.ts";
import { order, SHOP, TYPE } from "../orders.ts";
import { CLI, folderOf, startUpcaster, until } from "../processes.ts";
import { type Contestants, type Figures, race, type Suite } from "../rounds.ts";

function timeCommand(args: string[], worstStatus: number, input?: Buffer): Figures {
  const start = performance.now();
  const { status, stderr } = spawnSync(process.execPath, [CLI, ...args], { input, maxBuffer: 1e9 });
  if (status === null || status > worstStatus) throw new Error(`${args[0]} failed: ${stderr}`);
  return { Seconds: (performance.now() - start) / 1000 };
}

export const startup: Suite = async ({ rounds, data }) => {
  const schemas = manyTypes(2000);
  const contestants: Contestants = {
    "convert, one message": () => timeCommand(["convert", "--schemas", SHOP, "--type", `${TYPE}@1`], 0, order(1)),
    async "run, 2,000 types, until consuming"() {
      const start = performance.now();
      const worker = startUpcaster({
        schemas,
        source: { transport: "folder", path: "in" },
        destinations: [{ transport: "folder", path: "out" }],
      });
      await until(() => worker.cpuMicroseconds() >= 0 && worker.log().includes("consuming"), 10);
      const figures = { Seconds: (performance.now() - start) / 1000, "Peak MB": worker.peakMegabytes() };
      await worker.stop();
      return figures;
    },
  };
  if (data !== undefined) {
    const eiffel = folderOf(jsonFiles(join(data, "eiffel/schemas"), asVersionFile));
    const flags = ["--type-path", "/meta/type", "--version-path", "/meta/version"];
    // Eiffel has no migrations, so the check finds faults and exits with 1.
    contestants["check, Eiffel's 222 schemas"] = () => timeCommand(["check", eiffel, ...flags], 1);
  }
  await race(contestants, rounds);
};
