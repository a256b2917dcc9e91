import { FaultError } from "../../base/fault.ts";
import type { Limits } from "../../base/limits.ts";
import { currentBudget, OverBudget } from "./budget.ts";
import { NUMBER_MARKER } from "./marker.ts";
import { closingQuote, parseJson } from "./parse.ts";
import { formatPointer } from "./pointer.ts";
import { shorten } from "./stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "./value.ts";

export const NON_FINITE_READINGS = ["fail", "null", "drop"] as const;
export type NonFiniteReading = (typeof NON_FINITE_READINGS)[number];

/** Starts a string that stands for one of the three words. The parser would resolve its own marker. */
const MARK = `!${NUMBER_MARKER}`;

/** For a text that is JSON but for such numbers. */
export class NonFiniteError extends FaultError {
  /** With null in their places, which is enough to tell the message's type. */
  readonly data: JsonValue;

  constructor(word: string, path: string, data: JsonValue) {
    super("UNDECODABLE", `The number ${word}${path && ` at ${path}`} is not JSON`, {
      path,
      found: word,
      expected: "a finite number",
      remedy:
        'Set nonFinite (--non-finite) to "null" to read it as null, or to "drop" to leave its field out. ' +
        "Or have the producer send null; Python's json.dumps refuses such numbers with allow_nan=False.",
    });
    this.data = data;
  }
}

/** As `parseJson`, for text that may have Python's `NaN`, `Infinity` and `-Infinity`. Only other text than JSON pays. */
export function parseWithNonFinite(
  text: string,
  limits: Limits,
  reading: NonFiniteReading = "fail",
): { data: JsonValue; isJson: boolean } {
  const budget = currentBudget(limits);
  const { memory, objects } = budget;
  try {
    return { data: parseJson(text, limits), isJson: true };
  } catch (thrown) {
    if ((thrown as FaultError).fault?.code !== "UNDECODABLE" || !/NaN|Infinity/.test(text)) throw thrown;
    Object.assign(budget, { memory, objects });
    let marked: JsonValue;
    try {
      marked = parseJson(withMarks(text), limits);
    } catch (again) {
      // The first error quotes what was sent.
      throw again instanceof OverBudget ? again : thrown;
    }
    return { data: withoutMarks(marked, reading), isJson: false };
  }
}

function withMarks(text: string): string {
  const tokens = /"|(?:NaN|-?Infinity)(?=\s*(?:[,\]}]|$))/g;
  let [marked, copied] = ["", 0];
  for (let token = tokens.exec(text); token; token = tokens.exec(text)) {
    if (token[0] === '"') {
      tokens.lastIndex = closingQuote(text, token.index) + 1;
    } else {
      currentBudget().take(MARK.length * 8);
      marked += `${text.slice(copied, token.index)}"${MARK}${token[0]}"`;
      copied = tokens.lastIndex;
    }
  }
  return marked + text.slice(copied);
}

/** Changes `marked` itself. An item is never dropped, since those after it would move. */
function withoutMarks(marked: JsonValue, reading: NonFiniteReading): JsonValue {
  const keys: string[] = [];
  let first: [word: string, path: string] | undefined;
  const visit = (value: JsonValue): JsonValue => {
    if (typeof value === "string" && value.startsWith(MARK)) {
      first ??= [value.slice(MARK.length), shorten(formatPointer(keys), 500)];
      return null;
    }
    if (!Array.isArray(value) && !isJsonObject(value)) return value;
    for (const [key, member] of Object.entries(value)) {
      keys.push(key);
      const isMarked = visit(member) !== member;
      keys.pop();
      if (isMarked && reading === "drop" && !Array.isArray(value)) delete value[key];
      else if (isMarked) (value as JsonObject)[key] = null;
    }
    return value;
  };
  const data = visit(marked);
  if (first && reading === "fail") throw new NonFiniteError(...first, data);
  return data;
}
