import { z } from "zod";
import { conversion, KINDS } from "../conversions.ts";
import { defineOperation } from "../operation.ts";
import { atPath, pathShape } from "../paths.ts";

const UNIT_SPELLINGS: readonly [RegExp, string][] = [
  [/^epoch[-_]?(s|sec|seconds?)$/i, "epoch-seconds"],
  [/^epoch[-_]?(ms|millis?|milliseconds)$/i, "epoch-millis"],
  [/^epoch[-_]?(us|micros?|microseconds)$/i, "epoch-micros"],
  [/^epoch[-_]?(ns|nanos?|nanoseconds)$/i, "epoch-nanos"],
];

const kindShape = z
  .string()
  .transform((kind) => UNIT_SPELLINGS.find(([spelling]) => spelling.test(kind))?.[1] ?? kind)
  .pipe(z.enum(KINDS));

export const convert = defineOperation(
  "convert",
  z.strictObject({
    path: pathShape,
    from: kindShape,
    to: kindShape,
    zone: z.string().optional(),
    fraction: z.enum(["nanos", "millis"]).optional(),
  }),
  ({ path, from, to, ...options }) => {
    if (from === to) throw new Error("from and to are the same");
    return { up: atPath(path, conversion(from, to, options)), down: atPath(path, conversion(to, from, options)) };
  },
);
