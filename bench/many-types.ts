import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { order, SHOP, TYPE } from "./orders.ts";
import { folderOf } from "./processes.ts";

const FIELDS = /(?<=["/])(?:orderId|status|email|placedAt|total|lines|sku|qty|quantity|customer|currency)(?=["/])/g;

/** Gives the order's fields names that only this type has. */
export function withOwnNames(text: string, type: number): string {
  return text.replace(FIELDS, `$&${String(type).padStart(4, "0")}`);
}

/** A field of its own keeps each schema from being the same as the others. */
function withOwnField(text: string, type: number): string {
  return text.replace('"properties": {', `$& "own${type}": { "type": "string" },`);
}

/** A registry of `count` variants of the example order, with its three versions and no model: T0, T1 and so on. */
export function manyTypes(count: number, vary = withOwnField): string {
  const read = (file: string): string => readFileSync(join(SHOP, file), "utf8");
  const files: Record<string, string> = { "shop.Address/v1.schema.json": read("shop.Address/v1.schema.json") };
  for (const name of readdirSync(join(SHOP, TYPE)).filter((each) => /^v\d/.test(each))) {
    const text = read(`${TYPE}/${name}`);
    for (let type = 0; type < count; type++) files[`T${type}/${name}`] = vary(text, type);
  }
  return folderOf(files);
}

/** An order of one of the first `types` types, which take turns. */
export function orderAmong(
  types: number,
  number: number,
  rename?: typeof withOwnNames,
): { body: Buffer; type: string } {
  const [body, type] = [order(number), number % types];
  return { body: rename ? Buffer.from(rename(`${body}`, type)) : body, type: `T${type}` };
}
