import { stringify } from "csv-stringify/sync";
import { FaultError } from "../../../base/fault.ts";
import { limitExceeded } from "../../../base/limits.ts";
import { occurrences } from "../../../base/occurrences.ts";
import { currentBudget } from "../../json/budget.ts";
import { isDecimalText } from "../../json/decimal.ts";
import { formatPointer, valueAt } from "../../json/pointer.ts";
import { isJsonNumber, isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import type { Message } from "../../messages/message.ts";
import { type TypeVersion, versionedName } from "../../registry/registry.ts";
import { itemMaker, tooManyItems, unreadableItem } from "../batch.ts";
import type { Codec, Payload, SentBody } from "../codec.ts";
import { CSV_MEDIA_TYPES, isDeclaredCsv } from "../hints.ts";
import type { CsvLayout } from "../settings.ts";
import { csvKey } from "../settings.ts";
import { layoutAt, listFields, pathFinder, uncovered, unwritable, writeValue, writingFields } from "../text/fields.ts";
import { type Guide, guideFor } from "../text/schema-guide.ts";
import { candidates, contentTypeOf, dialectOf, findDelimiter, SAMPLE_LENGTH, withSeen } from "./dialect.ts";
import { decimalOf, doubtIn, styleOfNumbers } from "./numbers.ts";
import { type Cell, parseRows, type Row } from "./rows.ts";
import { checkNoLateHeader, knownHeadings, startsWithHeader, Table } from "./table.ts";
import { hasLabel, looksLikeTotal, suspectedTotal } from "./totals.ts";

/** The library builds the cell piece by piece. */
const DOUBLED_QUOTE_BYTES = 96;

/** CSV and delimited lines. Each row is a payload. */
export const csvCodec: Codec = {
  name: "csv",
  typeKeys: { csv: csvKey },
  mediaTypes: CSV_MEDIA_TYPES,
  recognises(body, context) {
    if (isDeclaredCsv(body.message, context)) return true;
    const { text, type } = dialectOf(body.message, body.text(), context);
    if (type?.settings.csv || text !== body.text()) return text.trim() !== "";
    if (!context.registry) return candidates(text).some(({ isSteady }) => isSteady);
    // Other text must not be cut into rows that each fail.
    const [firstLine = ""] = text
      .trimStart()
      .slice(0, SAMPLE_LENGTH)
      .split(/[\r\n]/, 1);
    const namesFields = (delimiter: string): boolean =>
      type !== undefined && knownHeadings(firstLine.replaceAll('"', "").split(delimiter), type) > 1;
    return candidates(text).some(({ delimiter }) => namesFields(delimiter));
  },

  decode(body, context) {
    const { limits, registry } = context;
    const dialect = dialectOf(body.message, body.text(), context);
    const { typeColumn, type, totalRows, seen } = dialect;
    const delimiter = dialect.delimiter ?? findDelimiter(dialect);
    const rows = parseRows(dialect.text, delimiter, limits);
    const dataCells = ({ cells }: Row): Cell[] => (typeColumn ? cells.slice(1) : cells);
    const [first] = rows;
    const isTypedRow = typeColumn && (!registry || !type || registry.find(first?.cells[0]?.trim() ?? "") !== undefined);
    const hasHeader =
      dialect.header ?? (first && !isTypedRow ? startsWithHeader(rows.slice(0, 10).map(dataCells), type) : false);
    if (type && hasHeader === false && dialect.header === undefined) {
      checkNoLateHeader(rows.slice(0, 10).map(dataCells), type);
    }
    const header = hasHeader === false ? undefined : rows.shift();
    if (rows.length === 0)
      throw new FaultError("UNDECODABLE", `The CSV has ${header ? "a header and " : ""}no rows`, {
        remedy: `There is nothing to deliver, so archive this failure.${header ? " If the header is data, set csv.header to false." : ""}`,
      });
    if (rows.length > limits.batchItems) throw tooManyItems(limits);
    const copiedBytes = (header?.bytes.length ?? 0) * rows.length;
    if (copiedBytes > limits.expandedBytes)
      throw limitExceeded("The size with the header copied to each row", "expandedBytes", limits);
    const budget = currentBudget(limits);
    budget.take(copiedBytes);

    const isSkipped = (row: Row): boolean => totalRows !== undefined && hasLabel(row, totalRows);
    const skipped = totalRows && { rows: rows.filter(isSkipped).length };
    if (skipped?.rows === rows.length) throw onlyTotals();
    const doubt = doubtIn(rows, delimiter, seen.decimalCommas);
    const table = new Table(header && dataCells(header), hasHeader === undefined, doubt, context);
    const read = (row: Row, message: Message): Payload => {
      const cells = dataCells(row);
      const name = typeColumn ? row.cells[0]?.trim() : undefined;
      const readAs = (version: TypeVersion): JsonValue => table.read(cells, version);
      return {
        message,
        data: budget.sketch(() => table.sketch(cells)),
        tag: name ? { name } : undefined,
        readAs,
        skipped,
      };
    };
    if (seen.likelyTotal && !totalRows) throw suspectedTotal(rows[0] as Row, type);
    if (rows.length === 1) return [read(rows[0] as Row, body.message)];
    const makeItem = itemMaker(body.message, rows.length, {
      contentType: contentTypeOf(delimiter, hasHeader, typeColumn),
    });
    return rows.flatMap((row, index) => {
      if (isSkipped(row)) return [];
      const namesType = typeColumn && registry?.find(row.cells[0]?.trim() ?? "") !== undefined;
      // With no registry the rows are only looked at.
      const likelyTotal = registry !== undefined && !totalRows && !namesType && looksLikeTotal(rows, index);
      const bytes = header ? Buffer.concat([header.bytes, row.bytes]) : row.bytes;
      const item = withSeen(makeItem(bytes, index), { decimalCommas: doubt === "numbers", likelyTotal });
      try {
        if (likelyTotal) throw suspectedTotal(row, type);
        return read(row, item);
      } catch (thrown) {
        return unreadableItem(item, thrown, context);
      }
    });
  },

  encode(data, version, sent) {
    if (!isJsonObject(data)) throw unwritable([], data, "is no object, so it has no columns");
    return writingFields(data, () => writeRow(data, version, sent && styleOf(sent)));
  },
};

function onlyTotals(): FaultError {
  return new FaultError("UNDECODABLE", "The CSV has only rows that csv.totalRows skips", {
    remedy: "There is nothing to deliver, so archive this failure.",
  });
}

interface Column {
  name: string;
  keys: readonly string[];
}

/** How one body was written, where that may differ from its type's layout. */
interface Style {
  /** Excel's `sep=` line. */
  prefix: string;
  delimiter: string;
  /** Undefined for a row with no header. */
  headings: string[] | undefined;
  typeCell: string | undefined;
  lineEnd: string;
  endsLine: boolean;
  /** The `csv` key of the worker that read it. */
  options: CsvLayout | undefined;
}

function styleOf({ body, context, rename }: SentBody): Style {
  const whole = body.text();
  const dialect = dialectOf(body.message, whole, context);
  const delimiter = dialect.delimiter ?? findDelimiter(dialect);
  // A payload is one row, so a second is its header.
  const rows = parseRows(dialect.text, delimiter, context.limits);
  return {
    prefix: whole.slice(0, whole.length - dialect.text.length),
    delimiter,
    headings: rows.length > 1 ? rows[0]?.cells.slice(dialect.typeColumn ? 1 : 0).map((cell) => cell ?? "") : undefined,
    typeCell: dialect.typeColumn ? rename(rows.at(-1)?.cells[0]?.trim() ?? "") : undefined,
    lineEnd: /\r\n?|\n/.exec(whole)?.[0] ?? "\r\n",
    endsLine: /[\r\n]$/.test(whole),
    options: context.options?.csv,
  };
}

/** Columns that were sent keep their heading and position, and a new field takes the place of one that has gone. */
function columnsOf(data: JsonObject, guide: Guide, headings: readonly string[] | undefined): Column[] {
  const named = (name: string): Column => ({ name, keys: [name] });
  if (!headings) return [...new Set([...guide.fieldNames, ...Object.keys(data)])].map(named);
  const pathOf = pathFinder([], guide);
  const kept = headings.map((name) => {
    const keys = pathOf(name.trim()) ?? (Object.hasOwn(data, name.trim()) ? [name.trim()] : undefined);
    return keys && { name, keys };
  });
  const added = Object.keys(data).flatMap((key) => (kept.some((each) => each?.keys[0] === key) ? [] : named(key)));
  return [...kept.flatMap((each) => each ?? added.shift() ?? []), ...added];
}

function writeRow(data: JsonObject, version: TypeVersion, style: Style | undefined): Buffer {
  const { type, schema } = version;
  const layout = layoutAt<CsvLayout>(type.settings.csv, version);
  const guide = guideFor(schema);
  const columns = layout.columns ? listFields(layout.columns) : columnsOf(data, guide, style?.headings);
  const [lost] = type.settings.unknownFields === "drop" ? [] : uncovered(data, columns);
  if (lost) {
    const remedy = `Add "${formatPointer(lost)}" to csv.columns in ${type.folder}/type.json, or set "unknownFields": "drop".`;
    throw unwritable(lost, valueAt(data, lost) as JsonValue, "has no column", remedy);
  }
  const asText = (text: string): string => (layout.escapeFormulas && /^[=+\-@\t\r]/.test(text) ? `'${text}` : text);
  const decimal = decimalOf(styleOfNumbers(style?.options, layout));
  const cells = columns.map(({ keys }) => {
    const value = valueAt(data, keys);
    if (value === undefined || value === null) return null;
    const text = writeValue(value, guide, keys);
    const isDecimalString = typeof value === "string" && guide.at(keys).isDecimalString && isDecimalText(value);
    if (isJsonNumber(value) || isDecimalString) return text.replace(".", decimal);
    return typeof value === "string" ? asText(text) : text;
  });
  const typeCell = style ? style.typeCell : layout.typeColumn ? versionedName(version) : undefined;
  const rows = [typeCell === undefined ? cells : [typeCell, ...cells]];
  if (style ? style.headings : (layout.header ?? !Array.isArray(layout.columns))) {
    rows.unshift([...(typeCell === undefined ? [] : ["type"]), ...columns.map(({ name }) => asText(name))]);
  }
  for (const cell of rows.flat()) if (cell) currentBudget().take(occurrences(cell, '"') * DOUBLED_QUOTE_BYTES);
  // Quoting every likely delimiter, and a leading bracket, keeps the row readable where the layout is not known.
  const quoted = decimal === "," ? /^(?!-?\d+,\d+$)(?:$|[[{<]|.*[,;|\t\r\n])/s : /^$|^[[{<]|[,;|\t\r\n]/;
  const { prefix = "", delimiter = layout.delimiter, lineEnd = "\r\n", endsLine = true } = style ?? {};
  return Buffer.from(
    prefix + stringify(rows, { delimiter, record_delimiter: lineEnd, eof: endsLine, quoted_match: quoted }),
  );
}
