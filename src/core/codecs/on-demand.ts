import { FaultError } from "../../base/fault.ts";
import { currentBudget } from "../json/budget.ts";
import { type TypeVersion, versionedName } from "../registry/registry.ts";
import { avroKey } from "./avro/settings.ts";
import type { Body, Codec, DecodeContext, Payload, SchemaFile } from "./codec.ts";
import { confluentFormat } from "./confluent/format.ts";
import { confluentKey } from "./confluent/settings.ts";
import {
  hasAvroMark,
  hasSchemaIdHeader,
  isAsDeclared,
  isBinaryByItsType,
  isLeftToSchemas,
  rivalVersions,
} from "./declared.ts";
import type { Format } from "./format.ts";
import { mediaTypeOf } from "./hints.ts";
import { jsonCodec } from "./json.ts";
import { msgpackFormat } from "./msgpack/format.ts";
import { protobufKey } from "./protobuf/settings.ts";
import { languageOf, loadAvro, loadProtobuf } from "./schema-languages.ts";
import { xmlFormat } from "./xml/format.ts";
import { xmlKey } from "./xml/settings.ts";

// The build turns each `() => …Format` into a `require`; see vite.config.ts.
export const loadConfluent = (): typeof confluentFormat => confluentFormat;
const loadMsgpack = (): Format => msgpackFormat;
const loadXml = (): Format => xmlFormat;

function onDemand(load: () => Format, known: Omit<Codec, keyof Format>): Codec {
  return {
    ...known,
    decode: (body, context) => load().decode(body, context),
    encode: (data, version, sent, placement) => load().encode(data, version, sent, placement),
    checkWritable: (version) => load().checkWritable?.(version),
  };
}

export const confluentCodec = onDemand(loadConfluent, {
  name: "confluent",
  mediaTypes: ["application/octet-stream"],
  recognises: (body, context) =>
    (body.bytes[0] === 0 || hasSchemaIdHeader(body.message)) && loadConfluent().recognises(body, context),
  typeKeys: { confluent: confluentKey },
});

const protobufCodec = onDemand(loadProtobuf, {
  name: "protobuf",
  mediaTypes: ["application/x-protobuf", "application/protobuf", "application/vnd.google.protobuf"],
  recognises: (body, context) => isAsDeclared("protobuf", body, context),
  typeKeys: { protobuf: protobufKey },
  schemaFiles: {
    suffix: ".proto",
    toJsonSchema: (text, file) => loadProtobuf().toJsonSchema(text, file as SchemaFile),
  },
});

const avroCodec = onDemand(loadAvro, {
  name: "avro",
  typeKeys: { avro: avroKey },
  mediaTypes: ["avro/binary", "application/avro"],
  recognises: (body, context) => isAsDeclared("avro", body, context) || hasAvroMark(body.bytes),
  schemaFiles: { suffix: ".avsc", toJsonSchema: (text, file) => loadAvro().toJsonSchema(text, file as SchemaFile) },
});

const msgpackCodec = onDemand(loadMsgpack, {
  name: "msgpack",
  mediaTypes: ["application/msgpack", "application/x-msgpack", "application/vnd.msgpack"],
  recognises: (body, context) => isAsDeclared("msgpack", body, context),
});

export const xmlCodec = onDemand(loadXml, {
  name: "xml",
  typeKeys: { xml: xmlKey },
  mediaTypes: ["application/xml", "text/xml"],
  recognises: ({ bytes, message }) =>
    /^\s*<(?:\?xml|!--|!DOCTYPE|[A-Za-z_\x80-\xff][\w.:\x80-\xff-]*[\s/>])/.test(
      bytes.toString("latin1", 0, 400).replace(/^(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)|\0/g, ""),
    ) || /[/+]xml$/.test(mediaTypeOf(message)),
});

/** For a body that names no format: each version reads it in the language of its own schema. */
export const bySchemaCodec: Codec = {
  name: "binary",
  mediaTypes: [],
  recognises: (body, context) => isLeftToSchemas(body.message, context),
  decode: (body, context) => [
    {
      message: body.message,
      data: null,
      readAs(version) {
        const language = languageOf(version);
        if (language) return language.readBare(body.bytes, 0, version, context);
        return (jsonCodec.decode(body, context)[0] as Payload).data;
      },
    },
  ],
  encode(data, version) {
    const language = languageOf(version);
    if (language) return language.writeBare(data, version);
    throw new FaultError("PUBLISH_FAILED", `${versionedName(version)} has no .proto or .avsc to write the body by`, {
      remedy: "Pin the destination to a version that has one, or give it another output.",
    });
  },
};

const DECLARED_CODECS = [confluentCodec, protobufCodec, avroCodec, msgpackCodec];

/** They read bytes and not text. The last takes what no other format does. */
export const BINARY_CODECS: readonly Codec[] = [...DECLARED_CODECS, bySchemaCodec];

/** The one that metadata or a mark speaks for, whatever else the bytes look like. */
export function binaryCodecFor(body: Body, context: DecodeContext): Codec | undefined {
  for (const codec of DECLARED_CODECS) if (codec.recognises(body, context)) return codec;
  if (isBinaryByItsType(body, context)) return bySchemaCodec;
  for (const version of rivalVersions(body, context)) if (isReadAt(version, body, context)) return undecided(version);
  return undefined;
}

function isReadAt(version: TypeVersion, { bytes }: Body, context: DecodeContext): boolean {
  try {
    currentBudget().briefly(() => languageOf(version)?.readBare(bytes, 0, version, context));
    return true;
  } catch (thrown) {
    if (thrown instanceof FaultError && thrown.fault.code !== "LIMIT_EXCEEDED") return false;
    throw thrown;
  }
}

/** A tag and a length can be white space, so a message whose only field holds JSON or XML can be that text as a whole. */
function undecided(version: TypeVersion): Codec {
  const [binary, codec] = version.schemaFile?.path.endsWith(".proto")
    ? ["Protobuf", protobufCodec]
    : ["Avro", avroCodec];
  return {
    ...bySchemaCodec,
    decode({ bytes }) {
      const text = bytes.toString("latin1").trimStart().startsWith("<") ? "XML" : "JSON";
      throw new FaultError(
        "UNDECODABLE",
        `The body can be read both as ${text} and as ${binary} of ${versionedName(version)}`,
        {
          remedy: `Give the message the content type application/${text.toLowerCase()} or ${codec.mediaTypes[0]}.`,
        },
      );
    },
  };
}
