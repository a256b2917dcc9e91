import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { build, type Plugin } from "vite";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
const SEAM_FOLDER = join(ROOT, "simulation/machine/seams");

/** What stands in for the modules that reach outside the process, or are slow. The rest of src/ runs as it is. */
const SEAMS: Readonly<Record<string, string>> = {
  "src/io/stores/open.ts": "open-store.ts",
  "src/io/transports/built-in.ts": "transports.ts",
  "src/io/logger.ts": "logger.ts",
  "src/ops/server.ts": "ops-server.ts",
  "src/core/loading/user-module.ts": "importer.ts",
  "src/core/loading/build.ts": "build-registry.ts",
  "src/tooling/check/check.ts": "check-registry.ts",
};

/** A counter or a random mark at the top of a module, such as those that ids are made from. */
const PROCESS_VARIABLE = /^(?:let (\w+) = (\d+)|const (\w+) = (random(?:Bytes|UUID)\(.*));$/gm;
const HAS_PROCESS_VARIABLES = /^src\/(?:failures|io\/stores|planning|runtime|worker|fleet|rollouts)\//;

const seams: Plugin = {
  name: "seams",
  enforce: "pre",
  async resolveId(source, importer) {
    if (!importer || importer.startsWith(SEAM_FOLDER) || !source.startsWith(".")) return undefined;
    const seam = SEAMS[relative(ROOT, join(importer, "..", source))];
    return seam && join(SEAM_FOLDER, seam);
  },
  /** Simulated processes share one copy of the code, so each is given variables of its own. */
  transform(code, file) {
    const module = relative(ROOT, file);
    const found = HAS_PROCESS_VARIABLES.test(module) ? [...code.matchAll(PROCESS_VARIABLE)] : [];
    if (found.length === 0) return undefined;
    const initial = found.map((match) => [match[1] ?? match[3], match[2] ?? match[4]]);
    const uses = new RegExp(`(?<![.\\w])(?:${initial.map(([name]) => name).join("|")})\\b`, "g");
    return `import { variablesOf } from ${JSON.stringify(join(ROOT, "simulation/machine/machine.ts"))};
      const ownVariables = () => variablesOf("${module}", () => ({ ${initial.map((pair) => pair.join(": "))} }));
      ${code.replace(PROCESS_VARIABLE, "").replace(uses, "ownVariables().$&")}`;
  },
};

/** Joins the product and the simulation into one file, so that no import waits for the disk. Returns its path. */
export async function bundle(outDir: string, plugins: readonly Plugin[]): Promise<string> {
  await build({
    configFile: false,
    root: ROOT,
    logLevel: "error",
    plugins: [...plugins, seams],
    ssr: { noExternal: ["zod"] },
    build: {
      ssr: true,
      target: "node20",
      outDir,
      rolldownOptions: { input: { job: join(ROOT, "simulation/job.ts") }, output: { codeSplitting: false } },
    },
  });
  return join(outDir, "job.js");
}
