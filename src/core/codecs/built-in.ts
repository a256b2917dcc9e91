import type { Codec } from "./codec.ts";
import { csvCodec } from "./csv/codec.ts";
import { javaCodec } from "./java/codec.ts";
import { jsonCodec } from "./json.ts";
import { BINARY_CODECS, xmlCodec } from "./on-demand.ts";
import { labelledCodec } from "./text/labelled.ts";
import { toStringCodec } from "./text/to-string.ts";

/** In the order in which they are asked, unless `binaryCodecFor` has an answer. */
export const BUILT_IN_CODECS: readonly Codec[] = [
  javaCodec,
  jsonCodec,
  xmlCodec,
  toStringCodec,
  labelledCodec,
  csvCodec,
  ...BINARY_CODECS,
];
