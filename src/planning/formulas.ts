import type { Problem } from "../base/problems.ts";
import { csvCodec } from "../core/codecs/csv/codec.ts";
import type { CsvLayout } from "../core/codecs/settings.ts";
import { layoutAt } from "../core/codecs/text/fields.ts";
import { shorten } from "../core/json/stringify.ts";
import { pinnedVersion } from "../core/pipeline/nested-migrator.ts";
import type { Registry } from "../core/registry/registry.ts";
import type { ConfiguredDestination } from "./destinations.ts";
import { pinnedVersions, typeFilter } from "./routing.ts";

/** One warning for each CSV destination with types that do not say whether formulas are escaped. */
export function formulaWarnings(
  destinations: readonly ConfiguredDestination[],
  registry: Registry,
  file: string,
): Problem[] {
  return destinations.flatMap((destination, index) => {
    if (destination.config.format !== csvCodec.name) return [];
    const pins = pinnedVersions(destination, registry, () => {});
    const undecided = registry.types
      .filter(typeFilter(destination, registry, () => {}))
      .filter((type) => layoutAt<CsvLayout>(type.settings.csv, pinnedVersion(type, pins)).escapeFormulas === undefined);
    if (undecided.length === 0) return [];
    const message =
      "writes CSV, and a spreadsheet runs text that starts with =, +, - or @ as a formula. " +
      `Set csv.escapeFormulas in the type.json of ${shorten(undecided.map(({ name }) => name).join(", "), 300)}: ` +
      "to true to put ' before such text, or to false to keep it as it is";
    return { file, at: `destinations[${index}]`, message };
  });
}
