import { FaultError } from "../../base/fault.ts";
import { limitExceeded } from "../../base/limits.ts";
import { ID_KEY, objectsById } from "../conventions/jackson-ids.ts";
import { currentBudget, OverBudget } from "../json/budget.ts";
import { sentFormOf } from "../json/nested-type.ts";
import { previewJson } from "../json/stringify.ts";
import { cloneJson, isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { without } from "../migrations/paths.ts";
import { allowedTypes, applicableNodes, fieldsOf, typeOf } from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";

/**
 * Runs `read` on a payload as it was sent and, if that fails, with Jackson's object ids resolved. A reference is a bare
 * number or text, and `@id` is data to other producers, so only a schema can tell. Throws a FaultError.
 */
export function withObjectReferences<T>(data: JsonValue, read: (references?: ObjectReferences) => T): T {
  let objects: ReturnType<typeof objectsById>;
  try {
    return read();
  } catch (thrown) {
    objects = thrown instanceof FaultError && !(thrown instanceof OverBudget) ? objectsById(data) : undefined;
    if (!objects) throw thrown;
  }
  const budget = currentBudget();
  const first = new ObjectReferences(objects, new Set());
  const resolved = budget.again(() => read(first));
  if (first.inDoubt.size === 0) return resolved;
  const keepingIds = new ObjectReferences(objects, first.inDoubt);
  try {
    return budget.again(() => read(keepingIds));
  } catch (thrown) {
    if (thrown instanceof FaultError && !(thrown instanceof OverBudget))
      thrown.fault.remedy = `This ${ID_KEY} is kept, since a field that the schema leaves open has its value and may refer to it. Give that field a type, or declare "${ID_KEY}".`;
    throw thrown;
  }
}

/** One reading of a payload, in which each reference becomes a copy of its object. */
export class ObjectReferences {
  /** The ids that stand where the schema allows both them and an object. */
  readonly inDoubt = new Set<JsonValue>();
  readonly #objects: ReadonlyMap<JsonValue, readonly JsonObject[]>;
  readonly #kept: ReadonlySet<JsonValue>;
  /** The id, if any, of each object and array around the value that is being read. */
  readonly #around: (JsonValue | undefined)[] = [];
  readonly #copying = new Set<JsonObject>();

  constructor(objects: ReadonlyMap<JsonValue, readonly JsonObject[]>, kept: ReadonlySet<JsonValue>) {
    this.#objects = objects;
    this.#kept = kept;
  }

  /** What `read` makes of a copy of the object that `value` refers to. Undefined when it is no reference. */
  resolve(
    value: JsonValue,
    schemas: readonly SchemaNode[],
    read: (copy: JsonObject) => JsonValue,
  ): JsonValue | undefined {
    const candidates = this.#objects.get(value);
    const allows = (type: ReturnType<typeof typeOf>): boolean =>
      schemas.length === 0 || schemas.some((schema) => allowedTypes(schema).has(type));
    if (!candidates || !allows("object")) return undefined;
    if (allows(typeOf(value))) {
      this.inDoubt.add(value);
      return undefined;
    }
    const object = onlyReferent(value, candidates, schemas);
    if (this.#copying.has(object) || (candidates.length === 1 && this.#around.includes(value))) {
      throw unreadable(
        value,
        "points to an object that holds it, and a cycle has no JSON form",
        "Let the schema allow the id there, or have the producer leave the back reference out, as with @JsonBackReference.",
      );
    }
    currentBudget().takeData(object);
    this.#copying.add(object);
    try {
      return read(cloneJson(object));
    } finally {
      this.#copying.delete(object);
    }
  }

  /** Runs `read` on the object or array, without its id unless that is declared or may still be needed. */
  within(value: JsonValue, isDeclared: boolean, read: (value: JsonValue) => JsonValue): JsonValue {
    const { limits } = currentBudget();
    if (this.#around.length >= limits.depth)
      throw limitExceeded("The depth with every reference copied", "depth", limits);
    const id = isJsonObject(value) ? value[ID_KEY] : undefined;
    const isDropped = id !== undefined && this.#objects.has(id) && !isDeclared && !this.#kept.has(id);
    if (isDropped) sentFormOf(value as JsonObject)?.droppedTags.add(ID_KEY);
    this.#around.push(id);
    try {
      return read(isDropped ? without(value as JsonObject, ID_KEY) : value);
    } finally {
      this.#around.pop();
    }
  }
}

/** Of objects from several scopes, the only one that has all the fields which the schema requires. */
function onlyReferent(id: JsonValue, candidates: readonly JsonObject[], schemas: readonly SchemaNode[]): JsonObject {
  const hasFields = (object: JsonObject): boolean =>
    schemas.some((schema) =>
      [...fieldsOf(applicableNodes(schema))].every(([key, isRequired]) => !isRequired || Object.hasOwn(object, key)),
    );
  const [only, other] = candidates.length === 1 ? candidates : candidates.filter(hasFields);
  if (only && !other) return only;
  throw unreadable(
    id,
    `could point to ${candidates.length} objects with that ${ID_KEY}`,
    "Have the schema there require a field that only its object has, or have the producer use one scope for all ids.",
  );
}

function unreadable(id: JsonValue, complaint: string, remedy: string): FaultError {
  const found = previewJson(id);
  return new FaultError("UNDECODABLE", `The reference ${found} ${complaint}`, { found, expected: "an object", remedy });
}
