import { splitVersionedName } from "../../core/registry/version.ts";
import type { SchemasOnly } from "../schemas-only.ts";
import { type Generated, generateCode, typeKey, versionSuffix } from "./generate.ts";
import type { Names } from "./identifiers.ts";
import { quoted } from "./syntax.ts";

const RECORD_HEADING = "// The next run reads these lines, so that these names stay as they are.";
const TEXT = String.raw`"(?:[^"\\\p{Cc}]|\\["\\bfnrt]|\\u[\da-f]{4})*"`;
const RECORDED = new RegExp(String.raw`^// (\p{ID_Continue}+) is (${TEXT})$`, "gmu");
/** A line of `Inputs`, such as `"shop.Order@2": OrderV2Input;`. */
const INPUT = new RegExp(String.raw`^\s+(${TEXT}): (\p{ID_Continue}+);$`, "gmu");
const DECLARED = /^(?:export (?:type|class)|import type \* as) (\p{ID_Continue}+)/gmu;

/** Like `generateCode`, but whatever the `earlier` module has named keeps that name. */
export function generateAfter(earlier: string, schemas: SchemasOnly, registryPath: string): Generated {
  const fresh = generateCode(schemas, registryPath);
  if (earlier === "" || earlier === fresh.text) return fresh;
  const generated = generateCode(schemas, registryPath, namesIn(earlier, schemas, registryPath));
  if (generated.text === fresh.text) return fresh;
  const record = [...generated.identifiers.displaced].map(([key, name]) => `// ${name} is ${quoted(key)}\n`);
  return { ...generated, text: `${generated.text}\n${RECORD_HEADING}\n${record.join("")}` };
}

/** The module states each type's name and its record. The rest comes out the same when only its types are generated. */
function namesIn(earlier: string, schemas: SchemasOnly, registryPath: string): Names {
  const inputs = /^export interface Inputs \{$(.*?)^\}/msu.exec(earlier)?.[1] ?? "";
  const stated: [key: string, name: string][] = [
    ...Array.from(earlier.matchAll(RECORDED), ([, name = "", key = ""]): [string, string] => [JSON.parse(key), name]),
    ...Array.from(inputs.matchAll(INPUT)).flatMap(([, text = "", name = ""]): [string, string][] => {
      const type = splitVersionedName(JSON.parse(text));
      const end = type.version === undefined ? -1 : name.lastIndexOf(versionSuffix(type.version));
      return end > 0 ? [[typeKey(type.name), name.slice(0, end)]] : [];
    }),
  ];
  // After a merge, two branches may have given one name to two things.
  const known = new Map(stated.filter(([key, name]) => stated.find((other) => other[1] === name)?.[0] === key));
  const types = schemas.registry.types.filter(({ name }) => known.has(typeKey(name)));
  const declared = new Set(Array.from(earlier.matchAll(DECLARED), ([, name]) => name));
  const { given } = generateCode(schemas, registryPath, known, types).identifiers;
  return new Map([...given].filter(([key, name]) => known.has(key) || declared.has(name)));
}
