import type { Command } from "commander";
import * as adopt from "./commands/adopt.ts";
import * as audit from "./commands/audit.ts";
import * as check from "./commands/check.ts";
import * as codegen from "./commands/codegen.ts";
import * as convert from "./commands/convert.ts";
import * as dashboard from "./commands/dashboard.ts";
import * as decode from "./commands/decode.ts";
import * as describe from "./commands/describe.ts";
import * as diff from "./commands/diff.ts";
import * as doctor from "./commands/doctor.ts";
import * as draft from "./commands/draft.ts";
import * as failures from "./commands/failures.ts";
import * as fleets from "./commands/fleets.ts";
import * as importing from "./commands/import.ts";
import * as infer from "./commands/infer.ts";
import * as init from "./commands/init.ts";
import * as notifications from "./commands/notifications.ts";
import * as pause from "./commands/pause.ts";
import * as release from "./commands/release.ts";
import * as rollout from "./commands/rollout.ts";
import * as run from "./commands/run.ts";
import * as send from "./commands/send.ts";
import * as traffic from "./commands/traffic.ts";

/** Each module imports what it needs inside its action, so that a command loads only its own code. */
export const COMMANDS: readonly ((program: Command) => void)[] = [
  run,
  convert,
  decode,
  send,
  describe,
  init,
  adopt,
  importing,
  check,
  diff,
  draft,
  infer,
  codegen,
  pause,
  failures,
  release,
  rollout,
  traffic,
  audit,
  fleets,
  dashboard,
  notifications,
  doctor,
].map(({ register }) => register);
