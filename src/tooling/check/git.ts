import { spawnSync } from "node:child_process";
import { SetupError } from "../../base/problems.ts";
import { isYaml } from "../../core/loading/document.ts";
import { extensionsOf } from "../../core/loading/extensions.ts";
import { type RegistryFiles, registryFileTest } from "../../core/loading/files.ts";
import { addReferred } from "../../core/loading/references.ts";
import { decodeText } from "../../core/messages/charset.ts";
import type { Registry } from "../../core/registry/registry.ts";

const NOT_OF_THE_REGISTRY = /(?:^|\/)(?:\.|examples\/|node_modules\/|(?:package|package-lock|tsconfig)\.json$)/;

/** The registry files that the folder held at a git commit. Nothing is checked out, and no code of that commit runs. */
export function filesAtRef(dir: string, ref: string, registry?: Registry): RegistryFiles {
  const isRegistryFile = registryFileTest(registry ? extensionsOf(registry) : {});
  const git = (args: string[], input = ""): Buffer => {
    const { status, stdout, stderr, error } = spawnSync("git", args, { cwd: dir, input, maxBuffer: 2 ** 30 });
    if (status === 0) return stdout;
    const reason =
      stderr?.toString().trim() || (stderr ? "no such commit; a shallow clone must fetch it first" : error?.message);
    throw new SetupError([{ file: dir, message: `cannot be read from git at "${ref}": ${reason}` }]);
  };
  const line = (...args: string[]): string => git(args).toString().replace(/\n$/, "");
  const commit = line("rev-parse", "--verify", "--quiet", "--end-of-options", `${ref}^{commit}`);
  const prefix = line("rev-parse", "--show-prefix");
  const names = line("ls-tree", "-r", "-z", "--name-only", commit)
    .split("\0")
    .filter((name) => !name.includes("\n") && !NOT_OF_THE_REGISTRY.test(name));
  const read = (wanted: readonly string[]): Record<string, string> => {
    const output = git(
      ["cat-file", "--batch", "--follow-symlinks"],
      wanted.map((name) => `${commit}:${prefix}${name}\n`).join(""),
    );
    let at = 0;
    const entries = wanted.map((name) => {
      const start = output.indexOf("\n", at) + 1;
      const size = /^\w+ blob (\d+)\n$/.exec(output.toString("utf8", at, start))?.[1];
      if (size === undefined)
        throw new SetupError([{ file: `${ref}:${name}`, message: "links to no file of the repository" }]);
      at = start + Number(size) + 1;
      return [name, decodeText(output.subarray(start, at - 1))];
    });
    return Object.fromEntries(entries);
  };
  const files = read(names.filter(isRegistryFile));
  const otherYaml = names.filter((name) => isYaml(name) && !isRegistryFile(name));
  addReferred(files, otherYaml, (name) => Object.assign(files, read([name])));
  return files;
}
