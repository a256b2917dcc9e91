import { parse } from "csv-parse/sync";
import { FaultError, messageOf } from "../../../base/fault.ts";
import type { Limits } from "../../../base/limits.ts";
import { occurrences } from "../../../base/occurrences.ts";
import { currentBudget } from "../../json/budget.ts";
import { shorten } from "../../json/stringify.ts";
import { tooManyItems } from "../batch.ts";

/** As text, before it is read as a value. */
const CELL_BYTES = 48;

/** Null for a cell with nothing in it, not even quotes. */
export type Cell = string | null;

export interface Row {
  cells: Cell[];
  /** The row as it was written, in UTF-8, with its line end. */
  bytes: Buffer;
}

/** The rows that hold anything. Throws a FaultError. */
export function parseRows(text: string, delimiter: string, limits: Limits): Row[] {
  currentBudget(limits).take(occurrences(text, delimiter) * CELL_BYTES);
  const bytes = Buffer.from(text);
  const rows: Row[] = [];
  const hasEmptyQuotes = text.includes('""');
  let start = 0;
  let count = 0;
  const add = (cells: Cell[], end: number): void => {
    if (cells.some((cell) => cell === "" || cell?.trim())) rows.push({ cells, bytes: bytes.subarray(start, end) });
    start = end;
    // Empty rows count too, though more leniently: the parser is slow on each row whose width differs.
    if (rows.length > limits.batchItems + 1 || ++count > limits.batchItems * 4 + 100) throw tooManyItems(limits);
  };
  try {
    parse(bytes, {
      delimiter,
      record_delimiter: ["\r\n", "\n", "\r"],
      skip_empty_lines: true,
      // A row of another width fails alone, later. A quote inside a plain cell, as in 5" disk, is text.
      relax_column_count: true,
      relax_quotes: true,
      // Casting is slow, and only needed to tell "" from nothing.
      cast: hasEmptyQuotes ? (cell, { quoting }) => (cell === "" && !quoting ? null : cell) : undefined,
      on_record: (cells: Cell[], { bytes: end }) => {
        add(hasEmptyQuotes ? cells : cells.map((cell) => cell || null), end);
        return null;
      },
    });
  } catch (thrown) {
    if (thrown instanceof FaultError) throw thrown;
    throw new FaultError("UNDECODABLE", `Not valid CSV: ${shorten(messageOf(thrown), 300)}`, {
      expected: "CSV",
      remedy: "Close each quoted cell, and double each quote inside one.",
    });
  }
  return rows;
}
