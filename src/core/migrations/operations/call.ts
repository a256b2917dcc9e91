import { z } from "zod";
import { messageOf } from "../../../base/fault.ts";
import { didYouMean } from "../../../base/suggest.ts";
import { carryNestedTypes } from "../../json/nested-type.ts";
import { getOwn, toJsonValue } from "../../json/value.ts";
import { defineOperation, type OperationContext, type Transform } from "../operation.ts";
import { atPath, pathShape } from "../paths.ts";

const fields = z.strictObject({ name: z.string(), inverse: z.string().optional(), path: pathShape.default("") });

export const call = defineOperation("call", fields, ({ name, inverse, path }, context) => ({
  path,
  up: atPath(path, named(name, context)),
  down: inverse === undefined ? 'the function has no "inverse"' : atPath(path, named(inverse, context)),
}));

function named(name: string, { functions }: OperationContext): Transform {
  const run = getOwn(functions, name);
  if (!run)
    throw new Error(`the type's model exports no function "${name}".${didYouMean(name, Object.keys(functions))}`);
  return (data) => {
    try {
      const result = run(data);
      if (result instanceof Promise) result.catch(() => {});
      const value = result === undefined ? data : result;
      return carryNestedTypes(value, toJsonValue(value));
    } catch (thrown) {
      throw new Error(`${name}: ${messageOf(thrown)}`);
    }
  };
}
