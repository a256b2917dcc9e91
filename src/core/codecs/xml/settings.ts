import { z } from "zod";
import { POINTER_SYNTAX } from "../../json/pointer.ts";
import { withVersions } from "../settings.ts";

export const STYLES = ["plain", "jaxb", "datacontract", "nservicebus", "xstream"] as const;

const prefix = z
  .string()
  .regex(/^(?!xml)[A-Za-z_][\w.-]*$/, 'expected a prefix such as "shop", which does not start with "xml"');

/** OpenAPI's XML object, and a few keys more. */
export const hintShape = z.strictObject({
  name: z.string().min(1).optional().describe("The name of the element or attribute."),
  namespace: z.string().optional().describe("Its namespace."),
  prefix: prefix.optional().describe("The prefix that its namespace is written with."),
  attribute: z.boolean().optional().describe("Whether it is an attribute."),
  text: z.boolean().optional().describe("Whether it is the text of an element that has attributes."),
  wrapped: z.boolean().optional().describe("Whether a list has an element of its own around its items."),
  type: z.string().min(1).optional().describe("The xsi:type, or XStream's class, of a value that has no tag."),
  offset: z.boolean().optional().describe("Whether a time is written as DataContract's DateTimeOffset."),
  entry: z.string().min(1).optional().describe("The name of the element around each key and value of a map."),
});

const xmlLayout = z.strictObject({
  name: z.string().min(1).optional().describe("The root element's name, which also identifies the type."),
  namespace: z.string().min(1).optional().describe("The root element's namespace."),
  prefix: prefix.optional().describe("The root element's prefix. Its children are then in no namespace."),
  style: z.enum(STYLES).optional().describe("Whose conventions for lists, maps, nulls and type names are followed."),
  order: z
    .enum(["schema", "alphabetical"])
    .optional()
    .describe("The order of elements. By default it is the schema's, and alphabetical for datacontract."),
  fields: z
    .record(z.string().regex(POINTER_SYNTAX, "expected a JSON Pointer, such as /lines/*/sku"), hintShape)
    .optional()
    .describe("How single fields are laid out, by JSON Pointer. * stands for the items of a list or map."),
});

export const xmlKey = withVersions(xmlLayout).describe("How the type is read and written as XML.");

export type Style = (typeof STYLES)[number];
export type Hint = z.output<typeof hintShape>;
export type XmlLayout = z.output<typeof xmlLayout>;

declare module "../settings.ts" {
  interface BuiltInTypeKeys {
    xml?: z.input<typeof xmlKey>;
  }
}

declare module "../../registry/settings.ts" {
  interface CodecSettings {
    xml?: z.output<typeof xmlKey>;
  }
}
