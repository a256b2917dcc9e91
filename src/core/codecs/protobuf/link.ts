import protobuf, { type NamespaceBase, type Field as ParsedField, type ReflectionObject, type Type } from "protobufjs";
import { didYouMean } from "../../../base/suggest.ts";
import type { ParsedFile } from "./files.ts";
import {
  type EnumType,
  type Field,
  type FieldType,
  isMessage,
  isPackable,
  LARGEST_NUMBER,
  type MessageType,
  SCALARS,
  type Scalar,
} from "./model.ts";

/** The messages of the files by name, with each field's type looked up. Throws an Error. */
export function link(files: readonly ParsedFile[]): Map<string, MessageType> {
  const linker = new Linker();
  for (const file of files) linker.declare(file.root, file, []);
  return linker.finish();
}

class Linker {
  readonly #types = new Map<string, MessageType | EnumType>();
  readonly #packages = new Set<string>();
  readonly #declared = new Map<MessageType, [Type, ParsedFile]>();
  readonly #extensions: [ParsedField, ParsedFile][] = [];

  declare(scope: NamespaceBase, file: ParsedFile, indexes: readonly number[]): void {
    let index = 0;
    for (const object of scope.nestedArray) {
      const name = nameOf(object);
      if (this.#types.has(name)) {
        if (file.isBuiltIn) continue;
        throw new Error(`${name} is declared in ${file.path} and in another of the version's files. Keep one of them.`);
      }
      if (object instanceof protobuf.Type) {
        const message: MessageType = {
          kind: "message",
          name,
          file: file.path,
          indexes: [...indexes, index++],
          fields: [],
          comment: object.comment || undefined,
        };
        this.#types.set(name, message);
        this.#declared.set(message, [object, file]);
        this.declare(object, file, message.indexes);
      } else if (object instanceof protobuf.Enum) {
        const values = new Map(Object.entries(object.values));
        if (values.size === 0) throw new Error(`The enum ${name} has no values.`);
        this.#types.set(name, { kind: "enum", name, values });
      } else if (object instanceof protobuf.Field) this.#extensions.push([object, file]);
      else if (object instanceof protobuf.OneOf)
        for (const each of object.fieldsArray) this.#extensions.push([each, file]);
      else if (object instanceof protobuf.Namespace) {
        this.#packages.add(name);
        this.declare(object, file, indexes);
      }
    }
  }

  finish(): Map<string, MessageType> {
    for (const [message, [type, file]] of this.#declared) {
      // protobufjs adds a copy of each extension that it finds in the same file.
      for (const field of type.fieldsArray) if (!field.declaringField) add(message, this.#field(field, file));
    }
    for (const [field, file] of new Map(this.#extensions)) {
      if (/^\.?google\.protobuf\.\w+Options$/.test(field.extend as string)) continue;
      const extended = this.#lookUp(field.extend as string, field, file);
      if (!isMessage(extended)) throw new Error(`${nameOf(field)} extends ${field.extend}, which is no message.`);
      add(extended, this.#field(field, file));
    }
    return new Map([...this.#declared.keys()].map((message) => [message.name, message]));
  }

  #field(parsed: ParsedField, file: ParsedFile): Field {
    let type = this.#lookUp(parsed.type, parsed, file);
    let keyType = parsed instanceof protobuf.MapField ? (parsed.keyType as Scalar) : undefined;
    const declaration = isMessage(type) ? this.#declared.get(type)?.[0] : undefined;
    // A file that was printed from a descriptor, as those in a schema registry are, spells its maps out.
    if (parsed.repeated && declaration?.getOption("map_entry") === true) {
      const { 1: key, 2: value } = declaration.fieldsById;
      if (!key || !value || !Object.hasOwn(protobuf.types.mapKey, key.type))
        throw new Error(`The map entry ${nameOf(declaration)} needs a key as field 1 and a value as field 2.`);
      keyType = key.type as Scalar;
      type = this.#lookUp(value.type, value, file);
    }
    const edition = editionOf(parsed);
    if (!/^(?:proto[23]|\d{4})$/.test(edition))
      throw new Error(`The syntax "${edition}" of ${file.path} is not known. Write "proto2" or "proto3".`);
    // A group's own field is named like it. Others may use it as an ordinary message.
    const isOldGroup =
      (declaration as { group?: boolean } | undefined)?.group &&
      declaration?.parent === parsed.parent &&
      declaration.name.toLowerCase() === parsed.name.toLowerCase();
    const name = isOldGroup ? parsed.name.toLowerCase() : file.isBuiltIn ? snakeCase(parsed.name) : parsed.name;
    const field: Field = {
      name: parsed.extend ? `[${[nameOf(parsed.parent as NamespaceBase), name].filter(Boolean).join(".")}]` : name,
      number: parsed.id,
      type,
      shape: keyType ? "map" : shapeOf(parsed, type, edition),
      keyType,
      oneof: parsed.getOption("proto3_optional") ? undefined : parsed.partOf?.name,
      isPacked: false,
      isGroup: !keyType && isMessage(type) && (isOldGroup || featureOf(parsed, "message_encoding") === "DELIMITED"),
      isSensitive: parsed.getOption("debug_redact") === true,
      isDeprecated: parsed.getOption("deprecated") === true,
      default: parsed.getOption("default"),
      comment: parsed.comment || undefined,
    };
    const encoding = featureOf(parsed, "repeated_field_encoding") ?? (edition === "proto2" ? "EXPANDED" : "PACKED");
    field.isPacked = isPackable(field) && (parsed.getOption("packed") ?? encoding === "PACKED") === true;
    return field;
  }

  /** As protoc does: the innermost scope that has the name's first part decides. */
  #lookUp(name: string, user: ParsedField, file: ParsedFile): FieldType {
    if (Object.hasOwn(SCALARS, name)) return name as Scalar;
    const [first = "", ...rest] = name.split(".");
    const scope = first === "" ? [] : nameOf(user).split(".").slice(0, -1);
    const isHere = (full: string): boolean => this.#types.has(full) || (rest.length > 0 && this.#packages.has(full));
    while (scope.length > 0 && !isHere([...scope, first].join("."))) scope.pop();
    const type = this.#types.get([...scope, name].join(".").replace(/^\./, ""));
    if (type) return type;
    throw new Error(
      `The type ${name} of ${nameOf(user)} in ${file.path} is not declared.` +
        (didYouMean(name, [...this.#types.keys(), ...Object.keys(SCALARS)]) || " Import the file that has it."),
    );
  }
}

function add(message: MessageType, field: Field): void {
  const where = `The field ${field.name} of ${message.name}`;
  if (field.number < 1 || field.number > LARGEST_NUMBER)
    throw new Error(`${where} needs a number from 1 to ${LARGEST_NUMBER}.`);
  const { type, shape } = field;
  if (shape === "implicit" && typeof type === "object" && [...(type as EnumType).values.values()][0] !== 0)
    throw new Error(`${where} has no presence, so the first value of ${type.name} must be 0.`);
  const other = message.fields.find(({ number }) => number === field.number);
  if (other) throw new Error(`${where} has the number ${field.number}, as ${other.name} does.`);
  message.fields.push(field);
}

function shapeOf(field: ParsedField, type: FieldType, edition: string): Field["shape"] {
  if (field.repeated) return "repeated";
  const presence = featureOf(field, "field_presence") ?? (edition === "proto3" ? "IMPLICIT" : "EXPLICIT");
  if ((field as { rule?: string }).rule === "required" || presence === "LEGACY_REQUIRED") return "required";
  return presence === "IMPLICIT" && !field.partOf && !field.extend && !isMessage(type) ? "implicit" : "optional";
}

/** The parser gives a file's features, like its edition, to each declaration at its top. */
function featureOf(object: ReflectionObject | null, name: string): string | undefined {
  if (!object) return undefined;
  return object.options?.features?.[name] ?? featureOf((object as ParsedField).partOf ?? object.parent, name);
}

function editionOf(object: ReflectionObject): string {
  return (object as { _edition?: string })._edition ?? editionOf(object.parent as NamespaceBase);
}

function nameOf(object: ReflectionObject): string {
  return object.fullName.slice(1);
}

function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}
