import { messageOf } from "../../base/fault.ts";
import { parseJson } from "../../core/json/parse.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { bundle } from "./bundle.ts";
import type { Document } from "./documents.ts";
import { ImportError, References } from "./references.ts";
import { closureOf, type Linked, type Offer } from "./source.ts";
import { mapSubschemas } from "./subschemas.ts";

/** A JSON Schema with a copy of all that it refers to. Throws an ImportError. */
export function jsonSchema(root: Linked): Pick<Offer, "schema"> {
  const all = closureOf(root);
  const uriOf = (linked: Linked): string => `reference:${all.indexOf(linked)}`;
  // A reference is known by its name as written, whatever `$id` stands around it.
  const redirected = (schema: JsonValue, imports: Linked["imports"]): JsonValue => {
    if (!isJsonObject(schema)) return schema;
    const copy = mapSubschemas(schema, (subschema) => redirected(subschema, imports));
    const [, address = "", fragment = ""] = /^([^#]+)(.*)$/s.exec(typeof copy.$ref === "string" ? copy.$ref : "") ?? [];
    const target = imports.get(address) ?? imports.get(`${address}#`) ?? imports.get(address.replace(/^\.\//, ""));
    return target ? { ...copy, $ref: uriOf(target) + fragment } : copy;
  };
  const documents = all.map(
    (linked, at): Document => ({
      path: `/${at}/${linked.name.replace(/[^\w.-]+/g, "_").replace(/(?:\.json)?$/, ".json")}`,
      shown: linked.name,
      place: [uriOf(linked)],
      text: linked.text,
      value: redirected(jsonOf(linked), linked.imports),
    }),
  );
  const references = new References(documents);
  return { schema: bundle(references.rootOf(documents[0] as Document), { references, draft: "07", used: new Set() }) };
}

/** Throws an ImportError. */
export function jsonOf({ name, text }: Linked): JsonValue {
  try {
    return parseJson(text);
  } catch (thrown) {
    throw new ImportError(`${name} cannot be read: ${messageOf(thrown)}`);
  }
}
