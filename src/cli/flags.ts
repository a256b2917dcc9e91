import { type Command, Option } from "commander";

/** Gathers the values of a flag that may be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

export interface DecodingFlags {
  contentEncoding?: string;
  charset?: string;
  delimiter?: string;
  header?: boolean;
}

export function addDecodingFlags(command: Command): Command {
  return command
    .option("--content-encoding <encoding>", "the content encoding of messages that have none, such as br")
    .option("--charset <name>", "the charset of text that is not UTF-8, such as windows-1252")
    .option("--delimiter <text>", "read CSV with this delimiter")
    .option("--header", "read CSV whose first row names the columns")
    .option("--no-header", "read CSV whose first row is data");
}

export function nonFiniteOption(): Option {
  return new Option("--non-finite <reading>", "what NaN and Infinity in JSON do; they fail by default").choices([
    "fail",
    "null",
    "drop",
  ]);
}

/** Undefined unless a flag asks for CSV. */
export function csvOptionsOf(flags: DecodingFlags): Pick<DecodingFlags, "delimiter" | "header"> | undefined {
  const { header } = flags;
  const delimiter = flags.delimiter?.replace("\\t", "\t");
  return delimiter === undefined && header === undefined ? undefined : { delimiter, header };
}

/** Without the flags that were not given, so that spreading it overrides nothing else. */
export function given<Flags extends object>(flags: Flags): Partial<Flags> {
  return Object.fromEntries(Object.entries(flags).filter(([, value]) => value !== undefined)) as Partial<Flags>;
}
