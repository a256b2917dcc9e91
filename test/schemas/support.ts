import { expect } from "vitest";
import { parseJson } from "../../src/json/parse.ts";
import { describeProblem } from "../../src/problems.ts";
import { Compiler } from "../../src/schemas/compiler.ts";
import { linkSchemas } from "../../src/schemas/link.ts";
import { toViolation } from "../../src/schemas/misfit.ts";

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
  const misfit = new Compiler(true, formats).misfit(node, data);
  expect(misfit && toViolation(misfit, data).message).toBe(message);
  expect(node.fits(data)).toBe(message === undefined);
  expect(message ?? "").not.toContain("could not be checked");
  return message;
}

export function fits(node, data, options?) {
  return complaint(node, data, options) === undefined;
}
