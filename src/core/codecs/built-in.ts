import type { Codec } from "./codec.ts";
import { csvCodec } from "./csv/codec.ts";
import { javaCodec } from "./java/codec.ts";
import { jsonCodec } from "./json.ts";
import { labelledCodec } from "./text/labelled.ts";
import { toStringCodec } from "./text/to-string.ts";

/** In the order in which they are asked. */
export const BUILT_IN_CODECS: readonly Codec[] = [javaCodec, jsonCodec, toStringCodec, labelledCodec, csvCodec];
