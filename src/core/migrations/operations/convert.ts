import { z } from "zod";
import { Decimal, exactNumber } from "../../json/decimal.ts";
import { isJsonObject, type JsonValue } from "../../json/value.ts";
import { readInstant } from "../../time/instants.ts";
import { conversion, KINDS, type Kind } from "../conversions.ts";
import { defineOperation, type Samples } from "../operation.ts";
import { atPath, pathShape } from "../paths.ts";
import { ROUNDINGS } from "../rounding.ts";

const UNIT_SPELLINGS: readonly [RegExp, string][] = [
  [/^epoch[-_]?(s|sec|seconds?)$/i, "epoch-seconds"],
  [/^epoch[-_]?(ms|millis?|milliseconds)$/i, "epoch-millis"],
  [/^epoch[-_]?(us|micros?|microseconds)$/i, "epoch-micros"],
  [/^epoch[-_]?(ns|nanos?|nanoseconds)$/i, "epoch-nanos"],
  [/^epoch[-_]?days?$/i, "epoch-days"],
];

const SAMPLE_TEXTS: Partial<Record<Kind, string>> = {
  boolean: "true",
  bytes: "YQ==",
  "date-time": "2024-02-29T09:30:00Z",
  "local-date-time": "2024-02-29T09:30:00",
  "date-time-array": "2024-02-29T09:30:00",
  date: "2024-02-29",
  "date-array": "2024-02-29",
  "local-time": "09:30:00",
  "time-array": "09:30:00",
  duration: "PT90S",
  "base64-decimal": "AA==",
};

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
    scale: z.int().min(-100).max(100).optional(),
    round: z.enum(ROUNDINGS).optional(),
  }),
  ({ path, from, to, ...options }) => {
    const changesAnyway = from === "date-time" ? options.zone : options.scale;
    if (from === to && changesAnyway === undefined) throw new Error("from and to are the same");
    const up = conversion(from, to, options);
    return {
      path,
      moves: [],
      changesUnit: from !== to,
      samples: { up: samplesOf(from, to), down: samplesOf(to, from) },
      up: atPath(
        path,
        from === "epoch-millis" ? (value) => up(typeof value === "number" ? value : millisIn(value)) : up,
      ),
      down: atPath(path, conversion(to, from, options)),
    };
  },
);

/** One stream from MongoDB has a `$date` as a number, as `$numberLong` and as text. Any other value comes back as it is. */
function millisIn(value: JsonValue): JsonValue {
  const nanos = typeof value === "string" ? readInstant(value) : undefined;
  if (nanos !== undefined) return exactNumber(new Decimal(`${nanos}e-6`).toPlainString());
  const digits = isJsonObject(value) && Object.keys(value).length === 1 ? value.$numberLong : undefined;
  return typeof digits === "string" && /^-?\d{1,19}$/.test(digits) ? exactNumber(digits) : value;
}

/** Only text needs one: most text converts to nothing. */
function samplesOf(read: Kind, written: Kind): Samples | undefined {
  if (read === "boolean" || read.endsWith("-array")) return undefined;
  const text = read === "string" ? (SAMPLE_TEXTS[written] ?? "1") : read === "decimal" ? "1" : SAMPLE_TEXTS[read];
  return text === undefined ? undefined : { values: [text] };
}
