import { z } from "zod";
import { messageOf } from "../../../base/fault.ts";
import { didYouMean } from "../../../base/suggest.ts";
import { currentMetadata, type Metadata } from "../../expressions/metadata.ts";
import { carryNestedTypes } from "../../json/nested-type.ts";
import { cloneJson, getOwn, toJsonValue } from "../../json/value.ts";
import { defineOperation, type OperationContext, type Transform } from "../operation.ts";
import { atPath, pathShape } from "../paths.ts";

const fields = z.strictObject({ name: z.string(), inverse: z.string().optional(), path: pathShape.default("") });

/** A second parameter such as `rate = 2` is the function's own, and keeps its value. */
const HAS_OWN_DEFAULT = /^[^(]*\([^,()]*,\s*[\w$]+\s*=(?!\s*\{\s*\})/;

/** Each read gives a copy, so that no function changes what a later step sees. */
const METADATA: Metadata = {
  get headers() {
    return cloneJson(currentMetadata().headers);
  },
  get properties() {
    return cloneJson(currentMetadata().properties);
  },
};

export const call = defineOperation("call", fields, ({ name, inverse, path }, context) => ({
  path,
  up: atPath(path, named(name, context)),
  down: inverse === undefined ? 'the function has no "inverse"' : atPath(path, named(inverse, context)),
}));

function named(name: string, { functions }: OperationContext): Transform {
  const run = getOwn(functions, name);
  if (!run)
    throw new Error(`the type's model exports no function "${name}".${didYouMean(name, Object.keys(functions))}`);
  const takesMetadata = !HAS_OWN_DEFAULT.test(String(run));
  return (data) => {
    try {
      const result = takesMetadata ? run(data, METADATA) : (run as (data: unknown) => unknown)(data);
      if (result instanceof Promise) result.catch(() => {});
      const value = result === undefined ? data : result;
      return carryNestedTypes(value, toJsonValue(value));
    } catch (thrown) {
      throw new Error(`${name}: ${messageOf(thrown)}`);
    }
  };
}
