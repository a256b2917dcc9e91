import { createRequire } from "node:module";
import { dirname } from "node:path";

const load = createRequire(import.meta.url);

export const PACKAGE_ROOT = dirname(load.resolve("upcaster/package.json"));
export const PACKAGE_VERSION: string = load("upcaster/package.json").version;
