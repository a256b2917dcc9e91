import type { Command } from "commander";
import * as convert from "./commands/convert.ts";
import * as describe from "./commands/describe.ts";
import * as failures from "./commands/failures.ts";
import * as run from "./commands/run.ts";
import * as send from "./commands/send.ts";

/** Each module imports what it needs inside its action, so that a command loads only its own code. */
export const COMMANDS: readonly ((program: Command) => void)[] = [run, convert, send, describe, failures].map(
  ({ register }) => register,
);
