import { once } from "node:events";
import { stringifyJson } from "../core/json/stringify.ts";

/** Messages or checks failed. */
export const EXIT_FAILED = 1;
/** Wrong usage, config or registry. */
export const EXIT_USAGE = 2;

/** Ends the command with its message and EXIT_USAGE, as a SetupError does. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** Data, to stdout. Await it in loops, so that a slow reader slows the command rather than filling its memory. */
export async function printLine(line: string): Promise<void> {
  if (!process.stdout.write(`${line}\n`)) await once(process.stdout, "drain");
}

/** One JSON value on one line, with exact numbers. */
export function printJson(value: unknown): Promise<void> {
  return printLine(stringifyJson(value));
}

/** Aligned columns. The first row is the heading. */
export function printTable(rows: readonly (readonly (string | number)[])[]): Promise<void> {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell)).replaceAll("\n", " ")));
  const widths = cells[0]?.map((_cell, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  const lines = cells.map((row) => row.map((cell, column) => cell.padEnd(widths?.[column] ?? 0)).join("  "));
  return printLine(lines.map((line) => line.trimEnd()).join("\n"));
}

/** Progress and errors, to stderr. */
export function printNote(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** Keeps a message's control characters from steering the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

export async function flushOutput(): Promise<void> {
  await Promise.all(
    [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write("", resolve))),
  );
}
