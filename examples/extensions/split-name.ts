import { atField, defineOperation, fieldPathShape, StepError } from "upcaster";
import { z } from "zod";

/** `"Ada Lovelace"` becomes `{"first": "Ada", "last": "Lovelace"}`. */
export const splitName = defineOperation("splitName", z.strictObject({ path: fieldPathShape }), ({ path }) => ({
  path,
  moves: [
    { from: path, to: `${path}/first` },
    { from: path, to: `${path}/last` },
  ],
  samples: { up: { values: ["Ada Lovelace"] } },
  up: atField(path, (parent, key) => {
    const name = parent[key];
    if (name === undefined) return parent;
    const [, first, last] = (typeof name === "string" && /^(\S+) (.+)$/s.exec(name)) || [];
    if (first === undefined || last === undefined) throw new StepError("a first and a last name", name, [key]);
    return { ...parent, [key]: { first, last } };
  }),
  down: atField(path, (parent, key) => {
    if (parent[key] === undefined) return parent;
    const { first, last } = parent[key] as { first: string; last: string };
    if (/\s/.test(first)) throw new StepError("a first name with no space", first, [key, "first"]);
    return { ...parent, [key]: `${first} ${last}` };
  }),
}));
