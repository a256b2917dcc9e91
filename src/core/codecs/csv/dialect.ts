import { FaultError } from "../../../base/fault.ts";
import type { Message } from "../../messages/message.ts";
import type { RegisteredType } from "../../registry/registry.ts";
import type { DecodeContext } from "../codec.ts";
import { likelyType } from "../hints.ts";
import type { CsvLayout } from "../settings.ts";
import { layoutAt, listFields } from "../text/fields.ts";
import { decimalOf } from "./numbers.ts";

const DELIMITERS = [",", ";", "\t", "|"];

/** Excel's way of naming the delimiter, on a line before the data. */
const SEPARATOR_LINE = /^"?sep=([^"\r\n])"?(?:\r\n?|\n)/;
export const SAMPLE_LENGTH = 65_536;

/** What only the other rows of a body show. A row that is stored alone has it in its content type. */
export interface Seen {
  decimalCommas: boolean;
  likelyTotal: boolean;
}

/** How a body is cut. What is undefined has to be worked out from the text. */
export interface Dialect {
  /** Without a `sep=` line. */
  text: string;
  delimiter: string | undefined;
  header: boolean | undefined;
  typeColumn: boolean;
  hasDecimalComma: boolean;
  totalRows: readonly string[] | undefined;
  /** Set for a row that was taken out of a batch. */
  seen: Seen;
  /** The type of the first row, as far as it is known yet. */
  type: RegisteredType | undefined;
}

/** The message's own word comes first, then the worker's, then the type's. */
export function dialectOf(message: Message, whole: string, context: DecodeContext): Dialect {
  const [separatorLine = "", separator] = SEPARATOR_LINE.exec(whole) ?? [];
  const text = whole.slice(separatorLine.length);
  const parameter = (name: string): string | undefined =>
    new RegExp(`;\\s*${name}="?([\\w-]+)`, "i").exec(message.properties.contentType ?? "")?.[1]?.toLowerCase();
  const leading = typeInFirstCell(text, context);
  const type = leading ?? likelyType(message, context);
  const layout = { ...type?.settings.csv, ...context.options?.csv };
  const header = parameter("header");
  const typeColumn = parameter("type-column");
  return {
    text,
    delimiter: separator ?? (Buffer.from(parameter("delimiter-hex") ?? "", "hex").toString() || layout.delimiter),
    header: header === undefined ? layout.header : header === "present",
    typeColumn: typeColumn === undefined ? (layout.typeColumn ?? false) : typeColumn === "present",
    hasDecimalComma: decimalOf(layout) === ",",
    totalRows: layout.totalRows,
    seen: { decimalCommas: parameter("decimal-commas") === "seen", likelyTotal: parameter("total-row") === "likely" },
    type,
  };
}

/** The content type under which one row is read as it was read among the others. */
export function contentTypeOf(delimiter: string, header: boolean | undefined, typeColumn: boolean): string {
  const headerParameter = header === undefined ? "" : `; header=${header ? "present" : "absent"}`;
  const typeParameter = typeColumn ? "; type-column=present" : "";
  return `text/csv; charset=utf-8${headerParameter}; delimiter-hex=${Buffer.from(delimiter).toString("hex")}${typeParameter}`;
}

export function withSeen(message: Message, { decimalCommas, likelyTotal }: Seen): Message {
  const parameters = (decimalCommas ? "; decimal-commas=seen" : "") + (likelyTotal ? "; total-row=likely" : "");
  const { properties } = message;
  return parameters
    ? { ...message, properties: { ...properties, contentType: properties.contentType + parameters } }
    : message;
}

/** The first type with `typeColumn` that one of the first lines starts with. */
function typeInFirstCell(text: string, { registry }: DecodeContext): RegisteredType | undefined {
  for (const line of registry ? firstLines(text, false) : []) {
    for (const name of [/^"?([^",;|\t]*)/.exec(line)?.[1], /^[\w.$@]*/.exec(line)?.[0]]) {
      const type = registry?.find(name?.trim() ?? "")?.type;
      if (type?.settings.csv?.typeColumn) return type;
    }
  }
  return undefined;
}

function firstLines(text: string, hideQuoted: boolean): string[] {
  const sample = text.slice(0, SAMPLE_LENGTH);
  const lines = (hideQuoted ? sample.replace(/"[^"]*"/g, "q") : sample).split(/[\r\n]+/).filter((line) => line.trim());
  return lines.slice(0, text.length > SAMPLE_LENGTH ? Math.min(20, Math.max(1, lines.length - 1)) : 20);
}

/** The delimiters that cut the first line, with how many cells they give and whether the next lines agree. */
export function candidates(text: string): { delimiter: string; cells: number; isSteady: boolean }[] {
  const lines = firstLines(text, true);
  return DELIMITERS.flatMap((delimiter) => {
    const [cells = 1, ...others] = lines.map((line) => line.split(delimiter).length);
    return cells > 1 ? [{ delimiter, cells, isSteady: others.length > 0 && others.every((n) => n === cells) }] : [];
  });
}

/** Throws a FaultError when several would do. */
export function findDelimiter({ text, type, typeColumn, hasDecimalComma }: Dialect): string {
  const widths = (type?.versions ?? []).map(
    (version) => listFields(layoutAt<CsvLayout>(type?.settings.csv, version).columns).length + (typeColumn ? 1 : 0),
  );
  let found = candidates(text);
  const narrow = (test: (candidate: (typeof found)[number]) => boolean): void => {
    if (found.some(test)) found = found.filter(test);
  };
  if (typeColumn) narrow(({ delimiter }) => delimiter === /[,;|\t]/.exec(text)?.[0]);
  narrow(({ cells }) => widths.includes(cells));
  narrow(({ isSteady }) => isSteady);
  if (hasDecimalComma) narrow(({ delimiter }) => delimiter !== ",");
  if (found.length <= 1) return withSpace(found[0]?.delimiter ?? ",", text);
  const choices = found.map(({ delimiter, cells }) => `${JSON.stringify(delimiter)} (${cells} columns)`).join(" or ");
  throw new FaultError("UNDECODABLE", `The delimiter could be ${choices}`, {
    remedy: "Set csv.delimiter in type.json or in the worker config.",
  });
}

/** In `1, a, b` the space belongs to the delimiter, provided that it always follows. */
function withSpace(delimiter: string, text: string): string {
  const cells = firstLines(text, true).flatMap((line) => line.split(delimiter).slice(1));
  return cells.length > 0 && cells.every((cell) => cell.startsWith(" ")) ? `${delimiter} ` : delimiter;
}
