// What the reader, the writer and the JSON Schema need to know of a .proto file.

export const VARINT = 0;
export const FIXED_64 = 1;
export const LENGTH = 2;
export const GROUP_START = 3;
export const GROUP_END = 4;
export const FIXED_32 = 5;

export const LARGEST_NUMBER = 2 ** 29 - 1;

/** The wire type of each. */
export const SCALARS = {
  double: FIXED_64,
  float: FIXED_32,
  int32: VARINT,
  int64: VARINT,
  uint32: VARINT,
  uint64: VARINT,
  sint32: VARINT,
  sint64: VARINT,
  fixed32: FIXED_32,
  fixed64: FIXED_64,
  sfixed32: FIXED_32,
  sfixed64: FIXED_64,
  bool: VARINT,
  string: LENGTH,
  bytes: LENGTH,
} as const;

export type Scalar = keyof typeof SCALARS;

export interface EnumType {
  kind: "enum";
  /** With its package, as all names of types are. */
  name: string;
  /** In the file's order, so the first is the default, and an alias comes after the name that is read. */
  values: ReadonlyMap<string, number>;
}

export interface MessageType {
  kind: "message";
  name: string;
  file: string;
  /** Its position among the messages of its file, and then among those of each message around it. */
  indexes: number[];
  /** In the file's order, then the extensions. */
  fields: Field[];
  comment: string | undefined;
}

export type FieldType = Scalar | EnumType | MessageType;

export interface Field {
  /** Its key in the data. An extension has its full name in brackets. */
  name: string;
  number: number;
  /** Of an item or a map's value, where it has those. */
  type: FieldType;
  /** An implicit field has no presence: it is not sent when it has its type's default. */
  shape: "implicit" | "optional" | "required" | "repeated" | "map";
  keyType?: Scalar;
  oneof?: string;
  isPacked: boolean;
  isGroup: boolean;
  isSensitive: boolean;
  isDeprecated: boolean;
  /** As the parser gives it. */
  default?: unknown;
  comment: string | undefined;
}

/** One version's .proto, with all that it imports. */
export interface ProtoSchema {
  root: MessageType;
  messages: ReadonlyMap<string, MessageType>;
  dropsUnknownFields: boolean;
  keepsUnknownEnums: boolean;
  keepsNonFinite: boolean;
}

export function isMessage(type: FieldType): type is MessageType {
  return typeof type === "object" && type.kind === "message";
}

/** Of one value, so not of a packed list. */
export function wireTypeOf({ type, isGroup, shape }: Field): number {
  if (isGroup) return GROUP_START;
  if (shape === "map" || isMessage(type)) return LENGTH;
  return typeof type === "string" ? SCALARS[type] : VARINT;
}

export function isPackable(field: Field): boolean {
  return field.shape === "repeated" && field.type !== "string" && field.type !== "bytes" && !isMessage(field.type);
}

export function tagOf(number: number, wireType: number): number {
  return number * 8 + wireType;
}

export const NULL_VALUE = "google.protobuf.NullValue";

const WELL_KNOWN = /^google\.protobuf\.(Any|Timestamp|Duration|Struct|Value|ListValue)$/;
const WRAPPER = /^google\.protobuf\.(Double|Float|U?Int(?:32|64)|Bool|String|Bytes)Value$/;

export type WellKnown = "Any" | "Timestamp" | "Duration" | "Struct" | "Value" | "ListValue" | "wrapper";

/** Set for the messages whose data is not an object of their fields. */
export function wellKnownAs({ name }: MessageType): WellKnown | undefined {
  return WRAPPER.test(name) ? "wrapper" : (WELL_KNOWN.exec(name)?.[1] as WellKnown | undefined);
}

/** Whether null is a value of the type, and so does not stand for a field that is not set. */
export function holdsNull(type: FieldType): boolean {
  return typeof type === "object" && (type.name === NULL_VALUE || type.name === "google.protobuf.Value");
}

/** The keys of an Any: its type's URL, and its content where the version's files do not have that type. */
export const TYPE_KEY = "@type";
export const BYTES_KEY = "$bytes";

export function messageAt(url: string, { messages }: ProtoSchema): MessageType | undefined {
  return url.includes("/") ? messages.get(url.slice(url.lastIndexOf("/") + 1)) : undefined;
}

export const NON_FINITE_WORDS = ["NaN", "Infinity", "-Infinity"];

/** The message that each entry of a map is sent as. */
export function entryOf(map: Field): MessageType {
  const plain = { ...map, shape: "implicit", keyType: undefined } as const;
  const fields = [
    { ...plain, name: "key", number: 1, type: map.keyType as Scalar },
    { ...plain, name: "value", number: 2 },
  ];
  return { kind: "message", name: `an entry of ${map.name}`, file: "", indexes: [], fields, comment: undefined };
}
