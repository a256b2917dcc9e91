import { createRequire } from "node:module";
import type { Ajv, ErrorObject, ValidateFunction } from "ajv";
import { budgetUnderWay, currentBudget, MAP_ENTRY_BYTES, OBJECT_BYTES } from "../json/budget.ts";
import type { JsonValue } from "../json/value.ts";
import { type DialectOptions, toAjvSchema } from "./ajv-dialect.ts";
import { explain } from "./explain.ts";
import { matcherFor } from "./patterns/matcher.ts";
import type { RawViolation } from "./raw-violation.ts";
import type { Judge } from "./rules.ts";
import type { SchemaNode } from "./schema-node.ts";

/** Judges with Ajv, which knows every keyword and says what is wrong. Each node compiles when it is first asked about. */
export class AjvValidator implements Judge, DialectOptions {
  readonly readsDecimals: boolean;
  readonly assertsFormats: boolean;
  readonly trustsNestedTypes: boolean;
  readonly judge = this;
  readonly #ajv = createAjv();
  readonly #keys = new Map<SchemaNode, string>();
  readonly #unwritten: SchemaNode[] = [];
  readonly #compiled = new Map<SchemaNode, ValidateFunction>();
  /** Without these, `unevaluatedProperties` in a recursive schema would double the work at each level. */
  #verdicts: Map<SchemaNode, Map<JsonValue, boolean>> | undefined;
  #raws: Map<SchemaNode, Map<JsonValue, RawViolation | undefined>> | undefined;
  #rememberedBytes = 0;

  constructor(readsDecimals: boolean, assertsFormats: boolean, trustsNestedTypes = false) {
    this.trustsNestedTypes = trustsNestedTypes;
    this.readsDecimals = readsDecimals;
    this.assertsFormats = assertsFormats;
  }

  firstViolation(node: SchemaNode, data: JsonValue): RawViolation | undefined {
    const check = this.#compiled.get(node) ?? this.#compile(node);
    if (check(data)) return undefined;
    const errors = check.errors as ErrorObject[];
    check.errors = null;
    return explain(errors, this);
  }

  fits(node: SchemaNode, data: JsonValue): boolean {
    const check = this.#compiled.get(node) ?? this.#compile(node);
    if (typeof data !== "object") return check(data);
    this.#verdicts ??= new Map();
    const verdicts = this.#verdicts.get(node) ?? new Map<JsonValue, boolean>();
    this.#verdicts.set(node, verdicts);
    const known = verdicts.get(data);
    if (known !== undefined) return known;
    this.#payToRemember(MAP_ENTRY_BYTES);
    const verdict = check(data);
    verdicts.set(data, verdict);
    return verdict;
  }

  violationOnce(node: SchemaNode, data: JsonValue): RawViolation | undefined {
    if (typeof data !== "object") return this.firstViolation(node, data);
    this.#raws ??= new Map();
    const raws = this.#raws.get(node) ?? new Map<JsonValue, RawViolation | undefined>();
    this.#raws.set(node, raws);
    if (!raws.has(data)) {
      const raw = this.firstViolation(node, data);
      this.#payToRemember(MAP_ENTRY_BYTES + (raw ? 2 * OBJECT_BYTES : 0));
      raws.set(data, raw);
    }
    return raws.get(data);
  }

  forgetVerdicts(): void {
    this.#raws = undefined;
    this.#verdicts = undefined;
    if (this.#rememberedBytes > 0) currentBudget().memory -= this.#rememberedBytes;
    this.#rememberedBytes = 0;
  }

  #payToRemember(bytes: number): void {
    budgetUnderWay()?.take(bytes);
    this.#rememberedBytes += bytes;
  }

  keyOf(node: SchemaNode): string {
    if (!this.#keys.has(node)) {
      this.#keys.set(node, `node${this.#keys.size}`);
      this.#unwritten.push(node);
    }
    return this.#keys.get(node) as string;
  }

  #compile(node: SchemaNode): ValidateFunction {
    const key = this.keyOf(node);
    for (let next = this.#unwritten.pop(); next; next = this.#unwritten.pop()) {
      this.#ajv.addSchema(toAjvSchema(next, this), this.keyOf(next));
    }
    const check = this.#ajv.getSchema(key) as ValidateFunction;
    this.#compiled.set(node, check);
    return check;
  }
}

function createAjv(): Ajv {
  // Loaded late, since valid data seldom needs it.
  const { _, Ajv } = createRequire(import.meta.url)("ajv") as typeof import("ajv");
  const ajv = new Ajv({
    meta: false,
    validateSchema: false,
    strict: false,
    strictNumbers: true,
    verbose: true,
    messages: false,
    logger: false,
    inlineRefs: 8,
    code: { regExp: Object.assign((pattern: string) => matcherFor(pattern), { code: "matcherFor" }) },
  });
  ajv.addKeyword({
    keyword: "when",
    code: (context) => context.pass(_`${context.gen.scopeValue("func", { ref: context.schema })}(${context.data})`),
  });
  ajv.addKeyword({
    keyword: "rules",
    post: true,
    error: { message: "", params: ({ params }) => _`{raw: ${params.raw}}` },
    code(context) {
      const { gen, data } = context;
      const calls = (context.schema as unknown[]).map((ref) => _`${gen.scopeValue("func", { ref })}(${data})`);
      const raw = gen.const(
        "violation",
        calls.reduceRight((rest, call) => _`${call} || ${rest}`, _`undefined`),
      );
      context.setParams({ raw });
      context.fail(raw);
    },
  });
  return ajv;
}
