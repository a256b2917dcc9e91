import { Command } from "commander";
import { vi } from "vitest";
import { COMMANDS } from "../../src/cli/commands.ts";

let previous = Promise.resolve();

/**
 * Resolves with what a command prints, at a tenth of the cost of `runCli`. It is for tests that are not about the
 * process, its exit code or its stdin. Calls take turns, since the working folder and stdout belong to the process.
 */
export function printedBy(args, cwd) {
  const printed = previous.then(() => run(args, cwd));
  previous = printed.catch(() => {});
  return printed;
}

async function run(args, cwd) {
  const program = new Command().enablePositionalOptions().exitOverride();
  for (const register of COMMANDS) register(program);
  const [folder, { exitCode }] = [process.cwd(), process];
  process.chdir(cwd);
  const write = vi.spyOn(process.stdout, "write").mockReturnValue(true);
  const notes = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  try {
    await program.parseAsync(args, { from: "user" });
    return write.mock.calls.map(([text]) => text).join("");
  } finally {
    write.mockRestore();
    notes.mockRestore();
    process.chdir(folder);
    process.exitCode = exitCode;
  }
}
