import { z } from "zod";
import { carryNestedType } from "../../json/nested-type.ts";
import { formatPointer, parsePointer } from "../../json/pointer.ts";
import { type JsonObject, type JsonValue, setOwn } from "../../json/value.ts";
import { defineOperation, type Transform } from "../operation.ts";
import { atField, fieldPathShape, StepError } from "../paths.ts";

const keyShape = z.string().refine((key) => !key.startsWith("/"), "expected a key; use move for a pointer");

export const rename = defineOperation(
  "rename",
  z.strictObject({ path: fieldPathShape, to: keyShape }),
  ({ path, to }) => {
    const renamed = path.slice(0, path.lastIndexOf("/")) + formatPointer([to]);
    if (renamed === path) throw new Error("the old and new names are the same");
    return {
      path,
      moves: [{ from: path, to: renamed }],
      up: renameField(path, to),
      down: renameField(renamed, parsePointer(path).at(-1) as string),
    };
  },
);

function renameField(path: string, to: string): Transform {
  return atField(path, (parent, from) => {
    if (!Object.hasOwn(parent, from)) return parent;
    if (Object.hasOwn(parent, to)) throw new StepError(`absent, since "${from}" takes this name`, parent[to], [to]);
    const copy: JsonObject = {};
    for (const key in parent) {
      const name = key === from ? to : key;
      if (name === "__proto__") setOwn(copy, name, parent[key] as JsonValue);
      else copy[name] = parent[key] as JsonValue;
    }
    return carryNestedType(parent, copy);
  });
}
