import type { JsonObject, JsonValue } from "../json/value.ts";

/** What a class's `writeObject` or `writeExternal` wrote, read in the same order as java.io.ObjectInput would. */
export interface JavaInput {
  /** The class's serialVersionUID, as the stream has it. */
  readonly serialVersionUID: bigint;
  readBoolean(): boolean;
  readByte(): number;
  readShort(): number;
  readChar(): string;
  readInt(): number;
  readLong(): bigint;
  readFloat(): number;
  readDouble(): number;
  readUTF(): string;
  readBytes(length: number): Buffer;
  /** The next object, already as JSON data. */
  readObject(): JsonValue;
  hasMore(): boolean;
  /** Drops what is left on purpose. Anything left unread without this fails the message. */
  skipRest(): void;
}

/** `fields` holds those of the class and its superclasses. What it returns takes their place. */
export type JavaReadFunction = (input: JavaInput, fields: JsonObject) => unknown;

/** `writesFields: false` is for a `writeObject` that does not call `defaultWriteObject`. */
export type JavaReader = JavaReadFunction | { read: JavaReadFunction; writesFields?: boolean };
