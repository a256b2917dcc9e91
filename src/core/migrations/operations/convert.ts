import { z } from "zod";
import { conversion, KINDS } from "../conversions.ts";
import { defineOperation, type Samples } from "../operation.ts";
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
    return {
      path,
      moves: [],
      samples: { up: samplesOf(from, to), down: samplesOf(to, from) },
      up: atPath(path, conversion(from, to, options)),
      down: atPath(path, conversion(to, from, options)),
    };
  },
);

/** Only text needs one: most text converts to nothing. */
function samplesOf(read: string, written: string): Samples | undefined {
  if (read !== "string" && read !== "decimal" && read !== "date-time") return undefined;
  const kind = read === "string" ? written : read;
  return { values: [kind === "date-time" ? "2024-02-29T09:30:00Z" : kind === "boolean" ? "true" : "1"] };
}
