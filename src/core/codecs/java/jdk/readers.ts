import type { JdkReader } from "./access.ts";
import { COLLECTION_READERS } from "./collections.ts";
import { TIME_READERS } from "./time.ts";
import { VALUE_READERS } from "./values.ts";

/** By class name. A reader also serves the subclasses of its class. */
export const JDK_READERS: ReadonlyMap<string, JdkReader> = new Map([
  ...VALUE_READERS,
  ...TIME_READERS,
  ...COLLECTION_READERS,
]);
