import { Command } from "commander";
import { COMMANDS } from "../../src/cli/commands.ts";
import { commandsPage } from "./commands.ts";
import { configPage } from "./config.ts";

/** The text of each generated page, by its path. Throws when a key, command, argument or flag has no description. */
export async function referencePages(): Promise<Record<string, string>> {
  const program = new Command("upcaster");
  for (const register of COMMANDS) register(program);
  return { "docs/reference/config.md": await configPage(), "docs/reference/commands.md": commandsPage(program) };
}
