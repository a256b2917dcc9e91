import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { SHOP, TYPE } from "./orders.ts";
import { folderOf } from "./processes.ts";

/** A registry of `count` copies of the example order, with its three versions and no model: T0, T1 and so on. */
export function manyTypes(count: number): string {
  const read = (file: string): string => readFileSync(join(SHOP, file), "utf8");
  const files: Record<string, string> = { "shop.Address/v1.schema.json": read("shop.Address/v1.schema.json") };
  for (const name of readdirSync(join(SHOP, TYPE)).filter((each) => /^v\d/.test(each))) {
    const text = read(`${TYPE}/${name}`);
    // A field of its own keeps each schema from being the same as the others.
    for (let type = 0; type < count; type++)
      files[`T${type}/${name}`] = text.replace('"properties": {', `$& "own${type}": { "type": "string" },`);
  }
  return folderOf(files);
}
