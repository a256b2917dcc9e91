import type { AnySchema, ValidateFunction } from "ajv";
import { Ajv2020 } from "ajv/dist/2020.js";
import { messageOf } from "../fault.ts";
import { Decimal } from "../json/decimal.ts";
import { previewJson } from "../json/stringify.ts";
import { getOwn, type JsonValue } from "../json/value.ts";
import { type ExactCheck, exactChecks } from "./exact-checks.ts";
import { STRING_FORMATS } from "./formats.ts";
import { ASSERTIONS, compilePattern, ONE_SCHEMA, SCHEMA_LISTS, SCHEMA_MAPS } from "./keywords.ts";
import type { SchemaNode, Violation } from "./schema-node.ts";
import { describeErrors } from "./violation.ts";

type DataContext = NonNullable<Parameters<ValidateFunction>[1]>;

/** Hands nodes to Ajv in one dialect. With `forDecimals`, Ajv sees stand-in numbers and our checks see the real ones. */
export class Validator {
  readonly #ajv: Ajv2020;
  readonly #forDecimals: boolean;
  readonly #formats: boolean;
  readonly #ids = new Map<SchemaNode, string>();
  readonly #compiled = new Map<SchemaNode, ValidateFunction>();
  readonly #checks: ExactCheck[] = [];
  readonly #originals = new Map<unknown, JsonValue>();

  constructor(forDecimals: boolean, formats: boolean) {
    this.#forDecimals = forDecimals;
    this.#formats = formats;
    this.#ajv = new Ajv2020({
      strict: false,
      strictNumbers: true,
      meta: false,
      validateSchema: false,
      ownProperties: true,
      verbose: true,
      logger: false,
      formats: STRING_FORMATS,
      validateFormats: formats,
      code: { regExp: Object.assign((pattern: string) => compilePattern(pattern), { code: "compilePattern" }) },
    });
    this.#ajv.addKeyword({
      keyword: "exactCheck",
      errors: false,
      compile: (index: number) => {
        const { fits } = this.#checks[index] as ExactCheck;
        return (data: JsonValue, context?: DataContext) => fits(forDecimals ? this.#original(data, context) : data);
      },
    });
  }

  validate(node: SchemaNode, data: JsonValue): Violation | undefined {
    try {
      const validate = this.#compiled.get(node) ?? this.#compile(node);
      const parentData = this.#forDecimals ? (this.#standIn([data]) as JsonValue[]) : undefined;
      const fits = parentData ? validate(parentData[0], { parentData, parentDataProperty: 0 } as unknown as DataContext) : validate(data);
      return fits ? undefined : describeErrors(validate.errors ?? [], data, this.#checks);
    } catch (error) {
      return { path: "", message: `it could not be validated: ${messageOf(error)}`, found: previewJson(data), expected: node.file };
    } finally {
      if (this.#forDecimals) this.#originals.clear();
    }
  }

  #compile(node: SchemaNode): ValidateFunction {
    const validate = this.#ajv.getSchema(this.#idOf(node)) as ValidateFunction;
    this.#compiled.set(node, validate);
    return validate;
  }

  #idOf(node: SchemaNode): string {
    let id = this.#ids.get(node);
    if (id === undefined) {
      id = `node${this.#ids.size}`;
      this.#ids.set(node, id);
      this.#ajv.addSchema({ $id: id, allOf: [this.#emit(node)] });
    }
    return id;
  }

  #emit(node: SchemaNode): AnySchema {
    if (node.rejectsAll) return false;
    const schema: Record<string, unknown> = {};
    const checks = exactChecks(node.keywords, this.#forDecimals, this.#formats);
    for (const [key, value] of Object.entries(node.keywords)) {
      if (!ASSERTIONS.has(key) || checks.some(({ keyword }) => keyword === key)) continue;
      schema[key] = value instanceof Decimal ? value.toNumber() : value;
    }
    if (node.ref) schema.$ref = this.#idOf(node.ref);
    for (const key of ONE_SCHEMA) if (node[key]) schema[key] = this.#emit(node[key]);
    for (const key of SCHEMA_LISTS) if (node[key]) schema[key] = node[key].map((each) => this.#emit(each));
    for (const key of SCHEMA_MAPS) {
      if (node[key]) schema[key] = Object.fromEntries([...node[key]].map(([name, each]) => [name, this.#emit(each)]));
    }
    // Ajv skips a property of this name.
    const proto = getOwn((schema.properties ?? {}) as Record<string, unknown>, "__proto__");
    if (proto !== undefined) schema.patternProperties = { ...(schema.patternProperties as object), "^__proto__$": proto };
    const exact = checks.map((check) => ({ exactCheck: this.#checks.push(check) - 1 }));
    if (exact.length > 0) schema.allOf = [...exact, ...((schema.allOf as unknown[] | undefined) ?? [])];
    return schema;
  }

  /** A copy in which each Decimal is a number that is whole or not as the Decimal is. */
  #standIn(value: JsonValue): JsonValue {
    if (typeof value !== "object" || value === null) return value;
    if (value instanceof Decimal) return value.isInteger() ? 0 : 0.5;
    const copy = (Array.isArray(value) ? [...value] : { ...value }) as Record<string, JsonValue>;
    for (const key in copy) if (typeof copy[key] === "object") copy[key] = this.#standIn(copy[key]);
    this.#originals.set(copy, value);
    return copy;
  }

  #original(data: JsonValue, context: DataContext | undefined): JsonValue {
    if (typeof data !== "number" || !context) return this.#originals.get(data) ?? data;
    return (this.#originals.get(context.parentData) as Record<string, JsonValue>)[context.parentDataProperty] as JsonValue;
  }
}
