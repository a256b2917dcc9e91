import { isUtf8 } from "node:buffer";
import { FaultError } from "../../../base/fault.ts";
import { CHAR_BYTES, currentBudget } from "../../json/budget.ts";
import { NonFiniteError, parseWithNonFinite } from "../../json/non-finite.ts";
import type { JsonValue } from "../../json/value.ts";
import { mayMean } from "../../schemas/navigate.ts";
import type { ConventionContext } from "../convention.ts";
import type { Layer } from "./layer.ts";

/** An object, an array, or a string of either. */
const JSON_START = /^\s*(?:\{\s*["}]|\[\s*(?:[[\]{"\d-]|true|false|null|NaN|Infinity)|"\s*[[{])/;
const BASE64 = /^[A-Za-z\d+/]+={0,2}$/;

/** A string that holds JSON, as it is or in base64. */
export function jsonText(data: JsonValue, { limits, nonFinite }: ConventionContext): Layer | undefined {
  if (typeof data !== "string") return undefined;
  const isBase64 = !JSON_START.test(data);
  const text = isBase64 ? fromBase64(data) : data;
  if (text === undefined) return undefined;
  return {
    tags: [],
    path: [],
    isDescribedBy: (schema) => mayMean(schema, "string"),
    open() {
      try {
        return { data: parseWithNonFinite(text.replace(/^\ufeff/, ""), limits, nonFinite).data };
      } catch (thrown) {
        if (thrown instanceof NonFiniteError) throw thrown;
        if (!(thrown instanceof FaultError) || thrown.fault.code !== "UNDECODABLE") throw thrown;
        throw new FaultError("UNDECODABLE", "The payload is a string that starts like JSON, but is not valid JSON", {
          expected: "JSON",
          remedy: 'Check whether the producer cuts it short. If it is just text, say "type": "string" in the schema.',
        });
      }
    },
    close({ data: payload, json }) {
      const written = json(payload, text.replace(/^\ufeff/, ""));
      return isBase64 ? Buffer.from(written).toString("base64") : written;
    },
  };
}

function fromBase64(text: string): string | undefined {
  if (text.length % 4 !== 0 || !JSON_START.test(Buffer.from(text.slice(0, 64), "base64").toString())) return undefined;
  if (!BASE64.test(text)) return undefined;
  currentBudget().take(text.length * CHAR_BYTES);
  const bytes = Buffer.from(text, "base64");
  return isUtf8(bytes) ? bytes.toString() : undefined;
}
