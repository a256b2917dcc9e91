import { expect } from "vitest";
import { parseJson } from "../../src/json/parse.ts";
import { describeProblem } from "../../src/problems.ts";
import { linkSchemas } from "../../src/schemas/link.ts";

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

/** The violation's message, which must be the same from the code for plain data and the code for Decimals. */
export function complaint(node, data) {
  const message = node.validate(data)?.message;
  expect(node.validate(data, true)?.message).toBe(message);
  expect(message ?? "").not.toContain("could not be checked");
  return message;
}

export function fits(node, data) {
  return complaint(node, data) === undefined;
}
