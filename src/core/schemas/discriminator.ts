import { exactNumber, isDecimalText } from "../json/decimal.ts";
import { parsePointer } from "../json/pointer.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import type { GraphBuilder } from "./graph.ts";
import { childPointer, isSchema } from "./keywords.ts";
import { applicableNodes, propertyNodes, sameValueNodes } from "./navigate.ts";
import type { Report } from "./report.ts";
import { placeBelow, type ResourceIndex, type SchemaLocation } from "./resources.ts";
import type { SchemaNode } from "./schema-node.ts";

interface Linking {
  graph: GraphBuilder;
  index: ResourceIndex;
  report: Report;
  /** The schemas of registered versions. The pipeline picks among those itself, since it must migrate them too. */
  versions: ReadonlySet<SchemaNode>;
}

/** Restates each OpenAPI `discriminator` as conditions: an object with this value must fit that schema. */
export function applyDiscriminators(linking: Linking): void {
  const { graph, report, versions } = linking;
  for (const [node, location] of graph.discriminating) {
    const { discriminator } = node.keywords;
    const { propertyName: key, mapping } = isJsonObject(discriminator)
      ? discriminator
      : { propertyName: discriminator, mapping: undefined };
    const warn = (reason: string): void =>
      report.warning(node.file, `${location.pointer}/discriminator`, location.pointer + reason, () => reason);
    if (typeof key !== "string") {
      warn('"discriminator" has no effect without a "propertyName".');
      continue;
    }
    const branches = node.oneOf ?? node.anyOf;
    const named = branches ? namedBranches(branches) : namedChildren(location, linking);
    const mapped = mappedSchemas(isJsonObject(mapping) ? mapping : {}, location, linking, warn);
    const unmapped = named.filter(([, schema]) => !mapped.some(([, each]) => each === schema));
    const subtypes = [...new Map([...unmapped, ...mapped])].filter(
      ([value, schema]) =>
        schema !== node &&
        !applicableNodes(schema).some((part) => part !== node && versions.has(part)) &&
        !branches?.every((branch) => applicableNodes(branch).includes(schema) || rulesOut(branch, key, value)),
    );
    if (subtypes.length === 0) continue;
    // A child includes its parent, so the conditions go where the parent is used, and not in the parent.
    const isParent = (ref?: SchemaNode): boolean => ref === node || ref?.anyOf?.[0] === node;
    const candidates = branches ? [node] : graph.referrers.filter(({ ref }) => isParent(ref));
    const inherited = new Set(sameValueNodes(subtypes.map(([, schema]) => schema)));
    const users = candidates.filter((each) => !inherited.has(each));
    if (!branches && versions.has(node))
      warn('"discriminator" has no effect on a whole message. Move this schema to "$defs", and "$ref" it from here.');
    else if (users.length === 0)
      warn(
        '"discriminator" has no effect, since only its children refer to this schema. "$ref" it where any of them may stand.',
      );
    const conditions = subtypes.map(([value, schema]) => condition(location, key, value, schema, graph));
    for (const user of users) Object.assign(user, { allOf: [...(user.allOf ?? []), ...conditions] });
  }
}

type Subtype = [value: string, schema: SchemaNode];

function mappedSchemas(
  mapping: JsonObject,
  parent: SchemaLocation,
  { graph, index }: Linking,
  warn: (reason: string) => void,
): Subtype[] {
  const siblings = new Map(siblingsOf(parent, index));
  return Object.entries(mapping).flatMap(([value, written]): Subtype[] => {
    const target = siblings.get(String(written)) ?? index.resolve(String(written), parent.resource);
    if (typeof target !== "string") return isSchema(target.schema) ? [[value, graph.build(target)]] : [];
    // Anything else may be the name of a registered type.
    if (/#|\.(?:json|ya?ml)$/.test(String(written))) warn(`The mapping of "${value}" has no effect: ${target}`);
    return [];
  });
}

function namedBranches(branches: readonly SchemaNode[]): Subtype[] {
  return branches.flatMap(({ ref }): Subtype[] =>
    ref?.pointer ? [[parsePointer(ref.pointer).at(-1) as string, ref]] : [],
  );
}

function namedChildren(parent: SchemaLocation, { graph, index }: Linking): Subtype[] {
  const inherits = (location: SchemaLocation, seen: Set<JsonValue>): boolean => {
    const { schema, resource } = location;
    if (schema === parent.schema) return true;
    if (!isJsonObject(schema) || seen.has(schema)) return false;
    seen.add(schema);
    const target = typeof schema.$ref === "string" ? index.resolve(schema.$ref, resource) : "";
    if (typeof target !== "string" && inherits(target, seen)) return true;
    return (
      Array.isArray(schema.allOf) &&
      schema.allOf.some((part) => inherits({ resource, pointer: "", schema: part }, seen))
    );
  };
  return siblingsOf(parent, index)
    .filter(([, each]) => isJsonObject(each.schema) && each.schema.allOf && inherits(each, new Set()))
    .map(([name, each]) => [name, graph.build(each)]);
}

/** The schemas that the document names, as in `components/schemas`. */
function siblingsOf({ resource }: SchemaLocation, index: ResourceIndex): [string, SchemaLocation][] {
  return ["#/components/schemas", "#/definitions", "#/$defs"].flatMap((ref) => {
    const holder = index.resolve(ref, resource);
    if (typeof holder === "string" || !isJsonObject(holder.schema)) return [];
    return Object.entries(holder.schema).map(([name, schema]): [string, SchemaLocation] => [
      name,
      placeBelow(holder, childPointer(holder.pointer, name), schema),
    ]);
  });
}

/** Whether the branch's own fixed values already keep the value out. */
function rulesOut(branch: SchemaNode, key: string, value: string): boolean {
  return propertyNodes(branch, key)
    .flatMap(applicableNodes)
    .some(({ keywords }) => {
      const fixed = keywords.const === undefined ? keywords.enum : [keywords.const];
      return Array.isArray(fixed) && !fixed.some((each) => String(each) === value);
    });
}

function condition(
  parent: SchemaLocation,
  key: string,
  value: string,
  subtype: SchemaNode,
  graph: GraphBuilder,
): SchemaNode {
  const values = isDecimalText(value) ? [value, exactNumber(value)] : [value];
  const schema = { type: "object", required: [key], properties: { [key]: { enum: values } } };
  const pointer = childPointer(`${parent.pointer}/discriminator/mapping`, value);
  const test = graph.build({ resource: parent.resource, pointer: `${pointer}/if`, schema });
  const node = graph.build({ resource: parent.resource, pointer, schema: true });
  // biome-ignore lint/suspicious/noThenProperty: JSON Schema's own keyword
  return Object.assign(node, { if: test, then: subtype });
}
