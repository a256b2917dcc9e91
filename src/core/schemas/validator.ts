import { messageOf } from "../../base/fault.ts";
import { OverBudget } from "../json/budget.ts";
import { holdsNestedType } from "../json/nested-type.ts";
import { holdsDecimal, type JsonValue } from "../json/value.ts";
import { AjvValidator } from "./ajv-validator.ts";
import { toViolation } from "./raw-violation.ts";
import type { SchemaNode, Violation } from "./schema-node.ts";
import { TableValidator } from "./table-validator.ts";

/** Validates for all nodes of one linked set. The table validator says whether data fits, and Ajv why it does not. */
export class Validator {
  readonly assertsFormats: boolean;
  readonly #table: TableValidator;
  #plain: AjvValidator | undefined;
  #exact: AjvValidator | undefined;
  #trusting: AjvValidator | undefined;

  constructor(assertsFormats: boolean) {
    this.assertsFormats = assertsFormats;
    this.#table = new TableValidator(assertsFormats, (node, data) => this.#compilerFor(data).fits(node, data));
  }

  /** The verdict of `validate`, with no time spent on the reason. */
  fits(node: SchemaNode, data: JsonValue): boolean {
    try {
      return (
        this.#table.fits(node, data) ||
        (holdsNestedType(data) && !this.#trustingNestedTypes().firstViolation(node, data))
      );
    } catch (error) {
      if (error instanceof OverBudget) throw error;
      return false;
    } finally {
      this.#forgetVerdicts();
    }
  }

  validate(node: SchemaNode, data: JsonValue): Violation | undefined {
    try {
      if (this.#table.fits(node, data)) return undefined;
      const raw = (holdsNestedType(data) ? this.#trustingNestedTypes() : this.#compilerFor(data)).firstViolation(
        node,
        data,
      );
      return raw && toViolation(raw, data);
    } catch (error) {
      if (error instanceof OverBudget) throw error;
      const found = messageOf(error);
      return { path: "", message: `The value could not be checked: ${found}`, found, expected: "a checkable value" };
    } finally {
      this.#forgetVerdicts();
    }
  }

  #forgetVerdicts(): void {
    this.#plain?.forgetVerdicts();
    this.#exact?.forgetVerdicts();
    this.#trusting?.forgetVerdicts();
  }

  #trustingNestedTypes(): AjvValidator {
    this.#trusting ??= new AjvValidator(true, this.assertsFormats, true);
    return this.#trusting;
  }

  /** Data with Decimals has code of its own, so other data pays nothing for them. */
  #compilerFor(data: JsonValue): AjvValidator {
    if (holdsDecimal(data)) {
      this.#exact ??= new AjvValidator(true, this.assertsFormats);
      return this.#exact;
    }
    this.#plain ??= new AjvValidator(false, this.assertsFormats);
    return this.#plain;
  }
}
