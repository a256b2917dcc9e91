import { cpSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { project } from "../support/fleet.ts";
import { record } from "../support/folders.ts";

const ROOT = join(import.meta.dirname, "../..");
export const KEY_VALUE = "text/x-key-value";
export const ADA = { id: "7", name: { first: "Ada", last: "Lovelace" }, phone: "555-0100" };

export function customer(body = "id=7|name=Ada Lovelace|phone=555-0100") {
  return record("crm.Customer@1", body, { contentType: KEY_VALUE });
}

/** A copy of the example outside the package. `namedIn` is the file that names its extensions. */
export function example(namedIn, config = {}) {
  const shop = project({}, { ...(namedIn === "config" ? { extensions: "./extensions.ts" } : {}), ...config });
  cpSync(join(ROOT, "examples/extensions"), shop.dir, { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(shop.dir, "node_modules"));
  if (namedIn === "config") shop.write({ "schemas/registry.json": {} });
  const edit = (file, from, to) => shop.write({ [file]: readFileSync(join(shop.dir, file), "utf8").replace(from, to) });
  return { ...shop, edit, bodies: () => shop.outputs().map(({ body }) => JSON.parse(body)) };
}
