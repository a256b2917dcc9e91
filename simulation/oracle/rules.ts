import type { Rule } from "./rule.ts";
import { audited } from "./rules/audited.ts";
import { chosenOnly } from "./rules/chosen-only.ts";
import { cleanStop } from "./rules/clean-stop.ts";
import { deletion } from "./rules/deletion.ts";
import { keyOrder } from "./rules/key-order.ts";
import { madeMessages } from "./rules/made-messages.ts";
import { noRepeat } from "./rules/no-repeat.ts";
import { nothingAltered } from "./rules/nothing-altered.ts";
import { nothingLost } from "./rules/nothing-lost.ts";
import { nothingShown } from "./rules/nothing-shown.ts";
import { nothingStuck } from "./rules/nothing-stuck.ts";
import { ownSource } from "./rules/own-source.ts";
import { patchedOnce } from "./rules/patched-once.ts";
import { pause } from "./rules/pause.ts";
import { timeToLive } from "./rules/time-to-live.ts";
import { twins } from "./rules/twins.ts";

export const RULES: readonly Rule[] = [
  ownSource,
  nothingLost,
  nothingAltered,
  madeMessages,
  timeToLive,
  keyOrder,
  noRepeat,
  twins,
  cleanStop,
  nothingStuck,
  nothingShown,
  pause,
  patchedOnce,
  audited,
  chosenOnly,
  deletion,
];
