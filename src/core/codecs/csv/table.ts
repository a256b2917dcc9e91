import { counted } from "../../../base/counted.ts";
import { FaultError } from "../../../base/fault.ts";
import { currentBudget, VALUE_BYTES } from "../../json/budget.ts";
import { isDecimalText } from "../../json/decimal.ts";
import { previewJson } from "../../json/stringify.ts";
import type { JsonObject, JsonValue } from "../../json/value.ts";
import { type RegisteredType, type TypeVersion, versionedName } from "../../registry/registry.ts";
import type { DecodeContext } from "../codec.ts";
import type { CsvLayout } from "../settings.ts";
import { layoutAt, listFields, pathFinder, putValue, readValue } from "../text/fields.ts";
import { inferScalar } from "../text/scalars.ts";
import { type Guide, guideFor, NO_GUIDE } from "../text/schema-guide.ts";
import { type Doubt, type NumberStyle, readNumber, styleOfNumbers } from "./numbers.ts";
import type { Cell } from "./rows.ts";

/** Where each column goes; undefined for one with no heading. */
type ColumnPaths = readonly (readonly string[] | undefined)[];

/** With its place. */
const HEADING_BYTES = 80;
const HEADER_REMEDY = "Set csv.header to true or false in type.json or in the worker config.";

function columnsAt(version: TypeVersion): ReturnType<typeof listFields> {
  return listFields(layoutAt<CsvLayout>(version.type.settings.csv, version).columns);
}

/** How many of the cells name a column or field of the type, at the version that knows most of them. */
export function knownHeadings(cells: readonly Cell[], type: RegisteredType): number {
  const counts = type.versions.map((version) => {
    const pathOf = pathFinder(columnsAt(version), guideFor(version.schema));
    return cells.filter((cell) => cell && pathOf(cell.trim())).length;
  });
  return Math.max(...counts);
}

/** Whether the first row is a header. Undefined when it looks like one, and no type is known to confirm it. */
export function startsWithHeader(
  [first = [], ...others]: readonly (readonly Cell[])[],
  type: RegisteredType | undefined,
): boolean | undefined {
  const filled = first.filter((cell): cell is string => Boolean(cell?.trim()));
  const couldBeNames = filled.every((cell) => !isDecimalText(cell.trim()));
  if (!type) return couldBeNames && others.length > 0 ? undefined : false;
  const known = knownHeadings(first, type);
  if (known === filled.length) return true;
  if (type.versions.every((version) => columnsAt(version).length === 0)) {
    const headsNumbers = (cell: Cell, column: number): boolean =>
      cell !== null && others.length > 0 && others.every((cells) => isDecimalText(cells[column]?.trim() ?? ""));
    return couldBeNames && (known > 0 || (filled.length === first.length && first.some(headsNumbers)));
  }
  if (known === 0 || !couldBeNames) return false;
  if (known > 1 && known * 2 > filled.length) return true;
  throw new FaultError("UNDECODABLE", `The first row, ${previewJson(first)}, could be a header or data`, {
    remedy: HEADER_REMEDY,
  });
}

/** The columns of one body. */
export class Table {
  readonly #headings: readonly string[] | undefined;
  readonly #isGuessed: boolean;
  readonly #doubt: Doubt;
  readonly #context: DecodeContext;
  readonly #layouts = new Map<TypeVersion, { paths: ColumnPaths; numbers: NumberStyle }>();
  #ownPaths: ColumnPaths | undefined;

  /** `isGuessed` says that the header was taken for one by its looks alone. */
  constructor(header: readonly Cell[] | undefined, isGuessed: boolean, doubt: Doubt, context: DecodeContext) {
    currentBudget().take((header?.length ?? 0) * HEADING_BYTES);
    this.#headings = header?.map((cell) => cell?.trim() ?? "");
    this.#isGuessed = isGuessed;
    this.#doubt = doubt;
    this.#context = context;
  }

  /** With no schema: an object under a header, and otherwise an array. Throws a FaultError. */
  sketch(cells: readonly Cell[]): JsonValue {
    if (!this.#headings) {
      currentBudget().takeObjects(1, cells.length * VALUE_BYTES);
      return cells.map((cell) => cell && inferScalar(cell));
    }
    this.#ownPaths ??= this.#headings.map((heading) => (heading ? [heading] : undefined));
    return this.#readRow(cells, this.#ownPaths, NO_GUIDE, "the header has");
  }

  /** Throws a FaultError. */
  read(cells: readonly Cell[], version: TypeVersion): JsonValue {
    let layout = this.#layouts.get(version);
    if (!layout) {
      const own = layoutAt<CsvLayout>(version.type.settings.csv, version);
      layout = { paths: this.#pathsAt(version), numbers: styleOfNumbers(this.#context.options?.csv, own) };
      this.#layouts.set(version, layout);
    }
    const owner = this.#headings ? "the header has" : `${versionedName(version)} has`;
    return this.#readRow(cells, layout.paths, guideFor(version.schema), owner, layout.numbers);
  }

  #pathsAt(version: TypeVersion): ColumnPaths {
    const columns = columnsAt(version);
    const guide = guideFor(version.schema);
    if (!this.#headings) {
      if (columns.length > 0) return columns.map(({ keys }) => keys);
      throw new FaultError("UNDECODABLE", `The row has no header, and ${version.type.name} names no columns`, {
        remedy: `List the fields in order as csv.columns in ${version.type.folder}/type.json, or set csv.header to true there if the first row names them.`,
      });
    }
    const hasNames = columns.length > 0 || guide.fieldNames.size > 0;
    if (this.#isGuessed && hasNames && !startsWithHeader([this.#headings], version.type)) {
      const message = `The first row, ${previewJson(this.#headings)}, looks like a header but names no field of ${version.type.name}`;
      throw new FaultError("UNDECODABLE", message, { remedy: HEADER_REMEDY });
    }
    const pathOf = pathFinder(columns, guide);
    currentBudget().take(this.#headings.length * HEADING_BYTES);
    return this.#headings.map((heading) => (heading ? (pathOf(heading) ?? [heading]) : undefined));
  }

  #readRow(
    cells: readonly Cell[],
    paths: ColumnPaths,
    guide: Guide,
    owner: string,
    numbers: NumberStyle = {},
  ): JsonObject {
    // Spreadsheets pad rows with empty cells.
    const width = Math.max(cells.findLastIndex((cell) => cell !== null) + 1, Math.min(cells.length, paths.length));
    if (width > paths.length || paths.findLastIndex(Boolean) >= width) {
      throw new FaultError("UNDECODABLE", `The row has ${counted(width, "column")}, and ${owner} ${paths.length}`, {
        found: previewJson(cells),
        expected: counted(paths.length, "column"),
        remedy: "Quote each value that holds the delimiter, and put no title above the rows.",
      });
    }
    currentBudget().takeObjects(1);
    const data: JsonObject = {};
    for (const [index, keys] of paths.entries()) {
      const cell = cells[index] ?? null;
      if (!keys && cell)
        throw new FaultError("UNDECODABLE", `Column ${index + 1} holds ${previewJson(cell)} and has no heading`, {
          remedy: "Give the column a heading, or quote each value that holds the delimiter.",
        });
      const value =
        keys &&
        (cell === null
          ? emptyCell(guide, keys)
          : (readNumber(cell, guide.at(keys), keys, numbers, this.#doubt) ??
            readValue(cell, guide, keys, this.#context)));
      if (keys && value !== undefined) putValue(data, keys, value);
    }
    return data;
  }
}

/** Null where the schema allows it, empty text where it demands text, and otherwise absent. */
function emptyCell(guide: Guide, keys: readonly string[]): JsonValue | undefined {
  const field = guide.at(keys);
  if (guide === NO_GUIDE || (field.isTyped && field.allows("null"))) return null;
  const isRequired = keys.every((key, depth) => guide.at(keys.slice(0, depth)).requires(key));
  return isRequired && field.allows("string") ? "" : undefined;
}

/** Rows under a header that was missed would be read by position, and so perhaps into the wrong fields. */
export function checkNoLateHeader(rows: readonly (readonly Cell[])[], type: RegisteredType): void {
  const index = rows.findIndex((cells) => {
    const known = knownHeadings(cells, type);
    return known > 1 && known * 2 > cells.length;
  });
  if (index < 0) return;
  throw new FaultError("UNDECODABLE", `Row ${index + 1}, ${previewJson(rows[index])}, looks like a header`, {
    remedy: "Remove the lines above it, or set csv.header to false if it is data.",
  });
}
