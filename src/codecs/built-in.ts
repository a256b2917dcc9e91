import type { Codec } from "./codec.ts";
import { jsonCodec } from "./json.ts";

export const BUILT_IN_CODECS: readonly Codec[] = [jsonCodec];
