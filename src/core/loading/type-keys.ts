import type { ZodType } from "zod";
import { checkShape, type Problem } from "../../base/problems.ts";
import { BUILT_IN_CODECS } from "../codecs/built-in.ts";
import type { Codec } from "../codecs/codec.ts";
import { BINARY_CODECS, xmlCodec } from "../codecs/on-demand.ts";
import { type TypeSettings, typeSettingsShape } from "../registry/settings.ts";

/** Users have codecs of their own for these formats, whose keys may have the same names. Those keys stay theirs. */
const YIELDING_CODECS = [xmlCodec, ...BINARY_CODECS];

/** The keys of type.json that codecs declare. Adds to `problems` each that is taken already. */
export function codecKeys(own: readonly Codec[], problems: Problem[]): Map<string, ZodType> {
  const keys = new Map<string, ZodType>();
  const firm = BUILT_IN_CODECS.filter((codec) => !YIELDING_CODECS.includes(codec));
  for (const { name, typeKeys = {} } of [...firm, ...own]) {
    for (const [key, shape] of Object.entries(typeKeys)) {
      if (keys.has(key) || key in typeSettingsShape.shape)
        problems.push({ file: `the codec ${name}`, at: "typeKeys", message: `"${key}" is a key of type.json already` });
      else keys.set(key, shape);
    }
  }
  return new Map([...YIELDING_CODECS.flatMap(({ typeKeys = {} }) => Object.entries(typeKeys)), ...keys]);
}

/** Each codec's key is checked by itself, since its shape may come from another copy of zod. */
export function checkTypeSettings(
  written: unknown,
  keys: ReadonlyMap<string, ZodType>,
  file: string,
  problems: Problem[],
): TypeSettings {
  const isObject = typeof written === "object" && written !== null && !Array.isArray(written);
  const entries = isObject ? Object.entries(written) : [];
  const common = isObject ? Object.fromEntries(entries.filter(([key]) => !keys.has(key))) : written;
  const settings: TypeSettings = checkShape(typeSettingsShape, common, { file }, problems) ?? {};
  for (const [key, value] of entries) {
    const shape = keys.get(key);
    if (shape && value !== undefined) settings[key] = checkShape(shape, value, { file, at: key }, problems);
  }
  return settings;
}
