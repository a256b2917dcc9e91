import type { Command } from "commander";
import { actorOf, type FleetFlags, fleetCommand, withActor } from "../fleet.ts";
import { EXIT_FAILED, printJson, printTable } from "../output.ts";

export function register(program: Command): void {
  const notifications = program.command("notifications").description("work with the config's webhooks");
  withActor(fleetCommand(notifications, "test", "send a test notification to each webhook")).action(test);
}

async function test(flags: FleetFlags): Promise<void> {
  const [{ loadConfig }, { sendTest }] = await Promise.all([
    import("../../config/config.ts"),
    import("../../notifications/send-test.ts"),
  ]);
  const results = await sendTest(await loadConfig(flags.config), actorOf(flags));
  const ok = results.every((result) => result.ok);
  if (!ok) process.exitCode = EXIT_FAILED;
  if (flags.json) return printJson({ ok, results });
  await printTable([
    ["WEBHOOK", "RESULT"],
    ...results.map(({ webhook, error }) => [webhook, error ? `not sent: ${error}` : "accepted"]),
  ]);
}
