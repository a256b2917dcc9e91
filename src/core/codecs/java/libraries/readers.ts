import type { JdkReader } from "../jdk/access.ts";
import { GUAVA_READERS } from "./guava.ts";
import { HIBERNATE_READERS } from "./hibernate.ts";
import { JODA_READERS } from "./joda.ts";

/** By class name. A reader also serves the subclasses of its class. */
export const LIBRARY_READERS: ReadonlyMap<string, JdkReader> = new Map([
  ...GUAVA_READERS,
  ...HIBERNATE_READERS,
  ...JODA_READERS,
]);
