#!/usr/bin/env node
import module from "node:module";
import { Command, CommanderError } from "commander";
import { messageOf } from "../base/fault.ts";
import { PACKAGE_VERSION } from "../base/package.ts";
import { COMMANDS } from "./commands.ts";
import { EXIT_FAILED, EXIT_USAGE, flushOutput, printNote } from "./output.ts";

// From Node 22 on, this keeps compiled code between runs.
(module as { enableCompileCache?(): void }).enableCompileCache?.();

const program = new Command("upcaster")
  .description("Migrates tagged queue messages to their newest shape and republishes them.")
  .version(PACKAGE_VERSION)
  .enablePositionalOptions()
  .showHelpAfterError("(add --help for usage)")
  .exitOverride();
for (const register of COMMANDS) register(program);

// A reader such as `head` may leave early, which is no fault of ours.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") printNote(`upcaster: cannot write the output: ${error.message}`);
  process.exit(error.code === "EPIPE" ? process.exitCode : EXIT_FAILED);
});

async function main(): Promise<void> {
  try {
    await program.parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
    } else {
      const isUsage = error instanceof Error && ["SetupError", "UsageError", "OperatorError"].includes(error.name);
      printNote(isUsage ? messageOf(error) : `upcaster: ${messageOf(error)}`);
      process.exitCode = isUsage ? EXIT_USAGE : EXIT_FAILED;
    }
  }
  // A user's handlers or models may hold connections open.
  await flushOutput();
  process.exit();
}

// The build is CommonJS, which has no top-level await.
void main();
