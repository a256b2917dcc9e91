import { z } from "zod";
import { NON_FINITE_READINGS } from "../json/non-finite.ts";
import { POINTER_SYNTAX } from "../json/pointer.ts";
import { isCharset } from "../messages/charset.ts";
import { isVersion, versionShape } from "../registry/version.ts";
import type { JavaReader } from "./java-reader.ts";

const field = z
  .string()
  .min(1)
  .refine((text) => !text.startsWith("/") || POINTER_SYNTAX.test(text), "expected a field's name or a JSON Pointer");

const javaReader: z.ZodType<JavaReader, JavaReader> = z
  .any()
  .refine(
    (reader) => typeof reader === "function" || typeof reader?.read === "function",
    "expected a function, or { read, writesFields }",
  );
export const javaReaders = z
  .record(z.string(), javaReader)
  .optional()
  .describe("In code only: readers of custom writeObject and Externalizable data, by class name.");

const javaLayout = z.strictObject({
  serialVersionUIDs: z
    .record(z.string(), versionShape)
    .refine(
      (versions) => Object.keys(versions).every((uid) => /^(?:0|-?[1-9]\d*)L?$/.test(uid)),
      'expected keys that are decimal numbers, such as "-4581234"',
    )
    .optional()
    .describe("The version that each serialVersionUID stands for."),
  drop: z
    .array(z.string().min(1).regex(POINTER_SYNTAX, "expected a JSON Pointer, such as /lines/*/order"))
    .optional()
    .describe("Fields that are not read, such as the back reference of a cycle."),
  readers: javaReaders,
});

const textLayout = z.strictObject({
  title: z.string().trim().min(1).optional().describe("The body's first line, which also identifies the type."),
  labels: z
    .record(z.string().trim().min(1), field)
    .optional()
    .describe("Maps each label to its field, in the order written."),
  separator: z.string().min(1).optional().describe('What follows a label; ": " by default.'),
  otherLines: z
    .enum(["field", "continue"])
    .optional()
    .describe("Whether a line with no known label is a new field, or continues the text above it."),
});

const csvDialect = z.strictObject({
  delimiter: z
    .string()
    .regex(/^[^"\r\n]+$/, "expected text with no quote or line end")
    .optional()
    .describe("The text between fields. A comma, semicolon, tab or bar is detected without it."),
  header: z.boolean().optional().describe("Whether the first row names the columns."),
  typeColumn: z.boolean().optional().describe("Whether each row starts with its type's name."),
  decimal: z
    .enum([".", ","])
    .optional()
    .describe('The decimal separator. It is a point by default, and a comma when grouping is ".".'),
  grouping: z.enum([",", ".", " ", "'"]).optional().describe("What may stand between the thousands of a number."),
  totalRows: z
    .array(z.string().trim().min(1))
    .optional()
    .describe(
      'Rows whose first filled cell is one of these, such as "Total", are skipped. With [], all rows are data.',
    ),
});

const csvLayout = csvDialect.extend({
  columns: z
    .union([z.array(field).min(1), z.record(z.string(), field)], "expected fields in order, or each heading's field")
    .optional()
    .describe("The fields in order, or an object from heading to field."),
  escapeFormulas: z.boolean().optional().describe("On output, put ' before text that a spreadsheet would run."),
});

const SEPARATORS_DIFFER = { path: ["grouping"], message: "must differ from decimal" };

function separatorsDiffer({ decimal, grouping }: z.output<typeof csvDialect>): boolean {
  return decimal === undefined || decimal !== grouping;
}

export function withVersions<Shape extends z.ZodRawShape>(layout: z.ZodObject<Shape, z.core.$strict>) {
  const versions = z
    .record(z.string(), layout)
    .refine((layouts) => Object.keys(layouts).every(isVersion), 'expected keys that are versions, such as "1"');
  return layout.extend({
    versions: versions.optional().describe("Overrides the keys above for single versions, by version."),
  });
}

export const javaKey = javaLayout.describe("How the type is read from Java serialization streams.");
export const textKey = withVersions(textLayout).describe("How the type is read and written as labelled lines.");
export const csvKey = withVersions(csvLayout)
  .refine(separatorsDiffer, SEPARATORS_DIFFER)
  .describe("How the type is read and written as a row of CSV or a delimited line.");

/** The built-in codecs' keys of type.json, as written. */
export interface BuiltInTypeKeys {
  java?: z.input<typeof javaKey>;
  text?: z.input<typeof textKey>;
  csv?: z.input<typeof csvKey>;
}

declare module "../registry/settings.ts" {
  interface CodecSettings {
    java?: z.output<typeof javaKey>;
    text?: z.output<typeof textKey>;
    csv?: z.output<typeof csvKey>;
  }
}

/** The keys of a worker config that steer decoding. */
export const decodeOptionsShape = z.strictObject({
  charset: z
    .string()
    .refine(isCharset, "expected a charset, such as windows-1252")
    .optional()
    .describe("The charset of bodies that name none and are not UTF-8."),
  csv: csvDialect
    .refine(separatorsDiffer, SEPARATORS_DIFFER)
    .optional()
    .describe("Reads text that is not JSON as CSV. These keys override those of type.json."),
  nonFinite: z
    .enum(NON_FINITE_READINGS, 'expected "fail", "drop" or "null", which YAML needs in quotes')
    .optional()
    .describe("What NaN and Infinity in JSON do: fail the message (the default), become null, or drop their field."),
  java: z.strictObject({ readers: javaReaders }).optional().describe("How Java serialization streams are read."),
});

export type TextLayout = z.output<typeof textLayout>;
export type CsvLayout = z.output<typeof csvLayout>;
export type DecodeOptions = z.output<typeof decodeOptionsShape>;
