import { expect } from "vitest";
import { describeProblem } from "../../src/base/problems.ts";
import { parseJson } from "../../src/core/json/parse.ts";
import { AjvValidator } from "../../src/core/schemas/ajv-validator.ts";
import { linkSchemas } from "../../src/core/schemas/link.ts";
import { toViolation } from "../../src/core/schemas/raw-violation.ts";

export const DRAFT_04 = "http://json-schema.org/draft-04/schema#";
export const DRAFT_2019 = "https://json-schema.org/draft/2019-09/schema";
export const DRAFT_2020 = "https://json-schema.org/draft/2020-12/schema";

/** Links schemas given by file. A string is read as JSON text, which can hold exact numbers. */
export function link(files, options?) {
  const documents = Object.entries(files).map(([file, schema]) => ({
    file,
    schema: typeof schema === "string" ? parseJson(schema) : schema,
  }));
  const { roots, problems, warnings } = linkSchemas(documents, options);
  return { roots, problems: problems.map(describeProblem), warnings: warnings.map(describeProblem) };
}

/** The node of the first file. */
export function firstOf(files, options?) {
  const { roots, problems } = link(files, options);
  expect(problems).toEqual([]);
  return [...roots.values()][0];
}

export function nodeOf(schema, options?) {
  return firstOf({ "s.json": schema }, options);
}

/** The violation's message, which Ajv's code for Decimals must give too, with no screen before it. */
export function complaint(node, data, { formats = true } = {}) {
  const message = node.validate(data)?.message;
  const raw = new AjvValidator(true, formats).firstViolation(node, data);
  expect(raw && toViolation(raw, data).message).toBe(message);
  expect(node.fits(data)).toBe(message === undefined);
  expect(message ?? "").not.toContain("could not be checked");
  return message;
}

export function fits(node, data, options?) {
  return complaint(node, data, options) === undefined;
}
