import { FaultError } from "../../../base/fault.ts";
import { previewJson } from "../../json/stringify.ts";
import type { RegisteredType } from "../../registry/registry.ts";
import type { Row } from "./rows.ts";

const TOTAL_WORD =
  /^(?:(?:grand |sub[- ]?|sous-)?total(?:s|e|es|t)?|total général|totaal|sum(?:me|ma|a)?|(?:gesamt|zwischen)summe|gesamt|razem|итого|всего|合計|合计|总计)$/;
const LONGEST_LABEL = 200;

/** The first cell that holds anything, as `csv.totalRows` is compared with it. */
function labelOf({ cells }: Row): string {
  return (cells.find((cell) => cell?.trim()) ?? "").trim().slice(0, LONGEST_LABEL);
}

function loose(label: string): string {
  return label.replace(/:$/, "").trim().toLowerCase().normalize();
}

export function hasLabel(row: Row, labels: readonly string[]): boolean {
  return labels.some((label) => loose(label) === loose(labelOf(row)));
}

/** Whether a row has only a word such as "Total" and numbers, and either a gap that the row above fills or a column's sum. */
export function looksLikeTotal(rows: readonly Row[], index: number): boolean {
  const [row, above] = [rows[index] as Row, rows[index - 1]];
  if (!above || !TOTAL_WORD.test(loose(labelOf(row)))) return false;
  const figures = row.cells.filter((cell): cell is string => Boolean(cell?.trim())).slice(1);
  if (figures.length === 0 || figures.some((cell) => !/^\P{L}*$/u.test(cell))) return false;
  if (above.cells.some((cell, column) => cell?.trim() && !row.cells[column]?.trim())) return true;
  return index === rows.length - 1 && row.cells.some((_cell, column) => endsInSum(rows, column));
}

/** The style of the numbers may not be known yet, so both decimal separators are tried. Amounts may be rounded. */
function endsInSum(rows: readonly Row[], column: number): boolean {
  return [/[^\d.-]/g, /[^\d,-]/g].some((others) => {
    const numberIn = (row: Row | undefined): number =>
      Number(row?.cells[column]?.replace(others, "").replace(",", ".") ?? 0);
    const total = numberIn(rows.at(-1));
    return total !== 0 && Math.abs(rows.slice(0, -1).reduce((sum, row) => sum + numberIn(row), 0) - total) < 0.011;
  });
}

export function suspectedTotal(row: Row, type: RegisteredType | undefined): FaultError {
  const where = `${type ? `${type.folder}/type.json or ` : ""}the worker config`;
  return new FaultError("UNDECODABLE", "The row could be a total of the rows above it, or data", {
    type: type?.name,
    found: previewJson(row.cells),
    expected: "a row of data",
    remedy: `Set csv.totalRows in ${where}: to ${previewJson([labelOf(row)])} to skip such rows, or to [] to read them as data.`,
  });
}
