import { FaultError } from "../../../base/fault.ts";
import type { Body, DecodeContext, Payload } from "../codec.ts";
import type { SchemaLanguage } from "../format.ts";
import { isMarkedContainer, ownMarks } from "../own-marks.ts";
import { bareOrFail, barePayload } from "./bare.ts";
import { fileOfOne, type Header, isContainer, plainHeader, readHeader } from "./container.ts";
import { containerPayloads } from "./container-items.ts";
import { jsonSchemaOf } from "./json-schema.ts";
import { layoutOfType } from "./layout.ts";
import { schemaIn } from "./schema.ts";
import { hasSingleObjectMark, singleObjectPayload, wasSingleObject } from "./single-object.ts";
import { schemaToRead, schemaToWrite } from "./versions.ts";

/** A bare value, a single object with its schema's fingerprint, or a container file. */
export const avroFormat: SchemaLanguage = {
  decode(body, context): Payload[] {
    if (isMarkedContainer(body.bytes)) ownMarks.seen++;
    const header = headerOf(body, context);
    if (header instanceof FaultError) return [bareOrFail(body, header, context)];
    if (header) return containerPayloads(body, header, context);
    if (!context.registry) {
      throw new FaultError("UNDECODABLE", "The body is Avro that does not hold its schema", {
        remedy: "Read it with a registry that has its .avsc, such as with --schemas.",
      });
    }
    return [hasSingleObjectMark(body.bytes) ? singleObjectPayload(body, context) : barePayload(body, context)];
  },

  encode(data, version, sent) {
    const schema = schemaToWrite(version);
    const header = sent && headerOf(sent.body, sent.context);
    if (header && !(header instanceof FaultError))
      return fileOfOne(plainHeader(header, schema.text), schema.write(data, undefined, version.type));
    const isSingle = sent
      ? wasSingleObject(sent.body.bytes, version, sent.context)
      : version.type.settings.avro?.write === "single-object";
    return schema.write(data, isSingle ? schema.header : undefined, version.type);
  },

  checkWritable: schemaToWrite,
  toJsonSchema: (_text, file) => jsonSchemaOf(schemaIn(file).type),
  layoutOf: (file) => layoutOfType(schemaIn(file).type),
  readBare: (bytes, start, version, context) => schemaToRead(version).read(bytes, start, context),
  writeBare: (data, version) => schemaToWrite(version).write(data, undefined, version.type),
};

/** An error for a body that only starts like a container file, as a bare value may. */
function headerOf({ bytes }: Body, context: DecodeContext): Header | FaultError | undefined {
  if (!isContainer(bytes)) return undefined;
  try {
    return readHeader(bytes, context);
  } catch (thrown) {
    if (thrown instanceof FaultError && thrown.fault.code === "UNDECODABLE") return thrown;
    throw thrown;
  }
}
