import { Decimal } from "../json/decimal.ts";
import type { JsonObject, JsonValue } from "../json/value.ts";
import type { JsonType } from "./keywords.ts";
import { fieldsOf } from "./navigate.ts";
import { recursesWithForks } from "./recursion.ts";
import type { SchemaNode } from "./schema-node.ts";
import { inPlaceTests, memberTests } from "./subschema-tests.ts";
import { type Test, ValueTests } from "./value-tests.ts";

const NULL = 1;
const BOOLEAN = 2;
const INTEGER = 4;
const FRACTION = 8;
const STRING = 16;
const ARRAY = 32;
const OBJECT = 64;
/** Such as Infinity, which only a schema with no `type` takes. */
const NOT_JSON = 128;
const ANY_TYPE = 255;
const TYPE_BITS: Record<JsonType, number> = {
  null: NULL,
  boolean: BOOLEAN,
  integer: INTEGER,
  number: INTEGER | FRACTION,
  string: STRING,
  array: ARRAY,
  object: OBJECT,
};

/** A node's demands as data. One piece of code reads all tables, so it is warm whatever the type. */
class Table {
  types = ANY_TYPE;
  test: Test | undefined;
  /** A whole number strictly between these fits. */
  above = Number.POSITIVE_INFINITY;
  below = Number.POSITIVE_INFINITY;
  /** The declared and the required properties. */
  fields: Map<string, Slot> | undefined;
  /** The fields that earlier objects had at each position, since a producer keeps to one order. */
  lastOrder: (Slot | undefined)[] | undefined;
  requiredCount = 0;
  otherFields: Slot | undefined;
  items: Slot | undefined;
}

/** A subschema, whose table is made when a value first reaches it. */
interface Slot {
  readonly name: string | undefined;
  readonly required: 0 | 1;
  readonly node: SchemaNode | undefined;
  table: Table | undefined;
}

/** Messages choose the undeclared names, so both their number and their length are bounded. */
const MOST_REMEMBERED = 64;
const ANYTHING = new Table();

/** Says whether data fits, though not why it does not. It compiles nothing, so a schema costs little time or memory. */
export class TableValidator {
  readonly #valueTests: ValueTests;
  readonly #judge: (node: SchemaNode, data: JsonValue) => boolean;
  readonly #tables = new WeakMap<SchemaNode, Table>();
  readonly #leaves = new Map<Test | undefined, Map<number, Table>>();

  /** `judge` decides for nodes with an `unevaluated` keyword, and where recursion would double the work at each level. */
  constructor(assertsFormats: boolean, judge: (node: SchemaNode, data: JsonValue) => boolean) {
    this.#valueTests = new ValueTests(assertsFormats);
    this.#judge = judge;
  }

  fits(node: SchemaNode, data: JsonValue): boolean {
    return this.#fits(this.#tableOf(node), data);
  }

  #fits(table: Table, data: JsonValue): boolean {
    const type = typeBitOf(data);
    if ((table.types & type) === 0 || (table.test !== undefined && !table.test(data))) return false;
    if (type === OBJECT) return table.fields === undefined || this.#fieldsFit(table, data as JsonObject);
    return type !== ARRAY || table.items === undefined || this.#itemsFit(table.items, data as JsonValue[]);
  }

  #fieldsFit(table: Table, data: JsonObject): boolean {
    const lastOrder = table.lastOrder as (Slot | undefined)[];
    let missing = table.requiredCount;
    let position = 0;
    for (const name in data) {
      let slot = position < lastOrder.length ? lastOrder[position] : undefined;
      if (slot === undefined || slot.name !== name) slot = findField(table, name, position);
      position++;
      missing -= slot.required;
      const member = data[name] as JsonValue;
      const inner = slot.table ?? this.#fill(slot);
      const isPlain =
        typeof member === "string"
          ? (inner.types & STRING) !== 0 && inner.test === undefined
          : typeof member === "number" && isPlainInteger(inner, member);
      if (!isPlain && !this.#fits(inner, member)) return false;
    }
    return missing === 0;
  }

  #itemsFit(slot: Slot, items: JsonValue[]): boolean {
    const table = slot.table ?? this.#fill(slot);
    for (let index = 0; index < items.length; index++) if (!this.#fits(table, items[index] as JsonValue)) return false;
    return true;
  }

  #fill(slot: Slot): Table {
    slot.table = slot.node ? this.#tableOf(slot.node, false) : ANYTHING;
    return slot.table;
  }

  /** A slot keeps its own table, so a shared leaf need not be remembered for it. */
  #tableOf(node: SchemaNode, remembersLeaf = true): Table {
    let table = this.#tables.get(node);
    if (!table) {
      table = this.#makeTable(node);
      if (remembersLeaf || this.#leaves.get(table.test)?.get(table.types) !== table) this.#tables.set(node, table);
    }
    return table;
  }

  #makeTable(node: SchemaNode): Table {
    const { keywords, ref, properties } = node;
    const additionalProperties = node.patternProperties ? undefined : node.additionalProperties;
    const items = node.prefixItems ? undefined : node.items;
    const table = new Table();
    if (node.unevaluatedProperties || node.unevaluatedItems || (ref && recursesWithForks(ref))) {
      table.test = (data) => this.#judge(node, data);
      return table;
    }
    const fields = [...fieldsOf([node])];
    const types = keywords.type === undefined ? undefined : ([keywords.type].flat() as JsonType[]);
    table.types = node.rejectsAll ? 0 : (types?.reduce((bits, type) => bits | TYPE_BITS[type], 0) ?? ANY_TYPE);
    if (fields.length > 0 || additionalProperties) {
      const nodeOf = (name: string): SchemaNode | undefined => properties?.get(name) ?? additionalProperties;
      table.fields = new Map(fields.map(([name, isRequired]) => [name, slotOf(nodeOf(name), name, isRequired)]));
      table.lastOrder = new Array(fields.length);
      table.requiredCount = fields.filter(([, isRequired]) => isRequired).length;
      table.otherFields = slotOf(additionalProperties);
    }
    table.items = items && slotOf(items);
    const testOf = (part: SchemaNode | undefined): Test => this.#testOf(part);
    const nested = [...inPlaceTests(node, testOf), ...memberTests(node, testOf)];
    const tests = [...this.#valueTests.of(keywords), ...nested];
    const isOnlyRef = ref && tests.length === 1 && table.types === ANY_TYPE && !table.fields && !items;
    if (isOnlyRef) return this.#tableOf(ref);
    table.test = tests.length > 1 ? allOf(tests) : tests[0];
    if (nested.length === 0 && (table.types & INTEGER) !== 0)
      [table.above, table.below] = this.#valueTests.wholeNumbersPassing(keywords);
    return table.fields || table.items || nested.length > 0 || tests.length > 1 ? table : this.#sharedLeaf(table);
  }

  /** With thousands of types, the time goes on fetching tables from memory. */
  #sharedLeaf(table: Table): Table {
    const byTypes = this.#leaves.get(table.test) ?? new Map<number, Table>();
    const shared = byTypes.get(table.types) ?? table;
    this.#leaves.set(table.test, byTypes.set(table.types, shared));
    return shared;
  }

  #testOf(node: SchemaNode | undefined): Test {
    const slot = slotOf(node);
    return (data) => this.#fits(slot.table ?? this.#fill(slot), data);
  }
}

function isPlainInteger({ above, below }: Table, number: number): boolean {
  return number > above && number < below && Number.isInteger(number);
}

function allOf(tests: readonly Test[]): Test {
  return (data) => {
    for (const test of tests) if (!test(data)) return false;
    return true;
  };
}

function findField({ fields, lastOrder, otherFields }: Table, name: string, position: number): Slot {
  const declared = fields?.get(name);
  const order = lastOrder as (Slot | undefined)[];
  const other = otherFields as Slot;
  if (declared && position <= order.length) order[position] = declared;
  else if (!order[position] && position < MOST_REMEMBERED && name.length < MOST_REMEMBERED)
    order[position] = declared ?? slotOf(other.node, name);
  return declared ?? other;
}

function slotOf(node: SchemaNode | undefined, name?: string, isRequired = false): Slot {
  return { name, required: isRequired ? 1 : 0, node, table: undefined };
}

function typeBitOf(data: JsonValue): number {
  if (typeof data === "string") return STRING;
  if (typeof data === "number") return Number.isInteger(data) ? INTEGER : Number.isFinite(data) ? FRACTION : NOT_JSON;
  if (typeof data !== "object") return typeof data === "boolean" ? BOOLEAN : NOT_JSON;
  if (data === null) return NULL;
  if (Array.isArray(data)) return ARRAY;
  if (data instanceof Decimal) return data.isInteger() ? INTEGER : FRACTION;
  return OBJECT;
}
