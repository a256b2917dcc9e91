import type { Extensions } from "upcaster";
import { keyValueCodec } from "./key-value-codec.ts";
import { splitName } from "./split-name.ts";
import { spoolTransport } from "./spool-transport.ts";
import { topicConvention } from "./topic-convention.ts";

export default {
  transports: [spoolTransport],
  codecs: [keyValueCodec],
  producers: [topicConvention],
  operations: [splitName],
} satisfies Extensions;
