import { didYouMean, lastSegment } from "../../../base/suggest.ts";
import { compareVersions, isVersion, splitVersionedName } from "../../registry/version.ts";
import type { SchemaFile } from "../codec.ts";
import { parseWithImports } from "./files.ts";
import { link } from "./link.ts";
import type { MessageType, ProtoSchema } from "./model.ts";
import { type ProtobufLayout, protobufKey } from "./settings.ts";

const schemas = new WeakMap<SchemaFile, ProtoSchema>();

/** Throws an Error that says what is wrong with the file. */
export function schemaOf(file: SchemaFile): ProtoSchema {
  let schema = schemas.get(file);
  if (!schema) {
    const { message, dropUnknownFields = false, keepUnknownEnums = false, keepNonFinite = false } = layoutOf(file);
    const messages = link(parseWithImports(file));
    const root = chooseMessage([...messages.values()], message, file);
    schema = {
      root,
      messages,
      dropsUnknownFields: dropUnknownFields,
      keepsUnknownEnums: keepUnknownEnums,
      keepsNonFinite: keepNonFinite,
    };
    schemas.set(file, schema);
  }
  return schema;
}

/** A key that does not fit its shape is reported with the rest of type.json. */
function layoutOf({ settings, version }: SchemaFile): ProtobufLayout {
  const { versions = {}, ...shared } = protobufKey.safeParse(settings.protobuf).data ?? {};
  return { ...shared, ...Object.entries(versions).find(([each]) => isSameVersion(each, version))?.[1] };
}

function isSameVersion(left: string, right: string): boolean {
  return isVersion(left) && isVersion(right) && compareVersions(left, right) === 0;
}

function chooseMessage(all: readonly MessageType[], stated: string | undefined, file: SchemaFile): MessageType {
  const own = all.filter((message) => message.file === file.path);
  const outermost = own.filter(({ indexes }) => indexes.length === 1);
  const imported = all.filter((message) => message.file !== file.path);
  const names = stated === undefined ? namesOf(file) : [stated.replace(/^\./, "")];
  const inFull = (among: readonly MessageType[]): MessageType[][] =>
    names.map((wanted) => among.filter(({ name }) => name === wanted));
  const byEnd = (among: readonly MessageType[]): MessageType[][] =>
    names.map((wanted) => among.filter(({ name }) => `.${name}`.endsWith(`.${stated ?? lastSegment(wanted)}`)));
  const found =
    [...inFull(own), ...byEnd(outermost), ...byEnd(own), ...inFull(imported)].find((each) => each.length > 0) ??
    (stated === undefined ? outermost : []);
  if (found.length === 1) return found[0] as MessageType;

  if (found.length > 1) {
    const listed = found.map(({ name }) => name);
    throw new Error(
      `Its message could be ${listed.slice(0, 8).join(" or ")}. ` +
        `Say which in type.json, as in "protobuf": { "message": "${listed[0]}" }.`,
    );
  }
  if (stated === undefined)
    throw new Error('It declares no message. Add one, or name an imported one in type.json under "protobuf.message".');
  const hint = didYouMean(
    stated,
    all.map(({ name }) => name),
  );
  throw new Error(
    `It has no message ${stated}, which type.json names.${hint || ' A single version can have its own under "protobuf.versions".'}`,
  );
}

/** The aliases of this very version, the type's name, then the aliases of no version. */
function namesOf({ typeName, version, settings: { aliases } }: SchemaFile): string[] {
  const split = [aliases].flat().flatMap((alias) => (typeof alias === "string" ? [splitVersionedName(alias)] : []));
  return [
    ...split.filter((alias) => isSameVersion(alias.version ?? "", version)).map(({ name }) => name),
    typeName,
    ...split.filter((alias) => alias.version === undefined).map(({ name }) => name),
  ];
}
