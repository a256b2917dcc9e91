import { FaultError } from "../../../base/fault.ts";
import { type Limits, limitExceeded } from "../../../base/limits.ts";
import { type Budget, currentBudget } from "../../json/budget.ts";
import { shorten } from "../../json/stringify.ts";
import { Cursor } from "./cursor.ts";
import { Block, type Content, JavaArray, JavaClass, JavaEnum, JavaObject, type JavaValue, type Part } from "./graph.ts";

// The grammar is chapter 6 of the Java Object Serialization Specification.
const NULL = 0x70;
const REFERENCE = 0x71;
const CLASS_DESCRIPTION = 0x72;
const OBJECT = 0x73;
const STRING = 0x74;
const ARRAY = 0x75;
const CLASS = 0x76;
const BLOCK = 0x77;
const END_OF_BLOCKS = 0x78;
const RESET = 0x79;
const LONG_BLOCK = 0x7a;
const EXCEPTION = 0x7b;
const LONG_STRING = 0x7c;
const PROXY_DESCRIPTION = 0x7d;
const ENUM = 0x7e;
const FIRST_HANDLE = 0x7e0000;

const HAS_WRITE_METHOD = 0x01;
const EXTERNALIZABLE = 0x04;
const WRITES_BLOCKS = 0x08;

// What the parsed stream takes of the heap, with the spare room of its arrays.
const SLOT_BYTES = 20;
const STRING_BYTES = 48;
const BLOCK_BYTES = 64;
const LONG_BYTES = 96;
const NODE_BYTES = 224;
const CLASS_BYTES = 2048;

const NOTHING: readonly never[] = [];

/** Whether the `writeObject` of the class so named is known to leave its fields out. */
type OmitsFields = (className: string) => boolean;

/** The top-level contents of a stream. It loads no class and runs nothing. Throws a FaultError. */
export function parseStream(bytes: Buffer, limits: Limits, omitsFields: OmitsFields): Content[] {
  return new Parser(bytes, limits, omitsFields).stream();
}

export function isExternalizable(type: JavaClass): boolean {
  return (type.flags & EXTERNALIZABLE) !== 0;
}

class Parser extends Cursor {
  readonly #limits: Limits;
  readonly #budget: Budget;
  readonly #omitsFields: OmitsFields;
  /** Cutting strings from this is much faster than asking the buffer for each. */
  readonly #latin1: string;
  #handles: JavaValue[] = [];
  #depth = 0;
  /** The innermost class whose fields are being read on trust, since its `writeObject` may have left them out. */
  #trusted: JavaClass | undefined = undefined;

  constructor(bytes: Buffer, limits: Limits, omitsFields: OmitsFields) {
    super(bytes, 0, bytes.length);
    this.#limits = limits;
    this.#budget = currentBudget(limits);
    this.#budget.take(bytes.length * 2);
    this.#omitsFields = omitsFields;
    this.#latin1 = bytes.toString("latin1");
  }

  stream(): Content[] {
    if (this.int32() !== (0xaced0005 | 0)) throw this.broken("it does not start with AC ED 00 05");
    const contents: Content[] = [];
    while (this.at < this.end) {
      if (this.bytes[this.at] === RESET) {
        this.at++;
        this.#handles = [];
      } else {
        contents.push(this.#isAtBlock() ? this.#block() : this.#value());
      }
    }
    return contents;
  }

  override broken(reason: string): FaultError {
    const error = super.broken(reason);
    if (this.#trusted) {
      error.fault.remedy = `If writeObject of ${shorten(this.#trusted.name)} does not call defaultWriteObject, register a reader for it with writesFields: false.`;
    }
    return error;
  }

  protected override ascii(start: number, end: number): string {
    return this.#latin1.slice(start, end);
  }

  #value(): JavaValue {
    this.#budget.take(SLOT_BYTES);
    const code = this.uint8();
    if (code === STRING) return this.#remember(this.text(this.uint16()));
    if (code === NULL) return null;
    if (code === REFERENCE) {
      const value = this.#handles[this.int32() - FIRST_HANDLE];
      if (value === undefined) throw this.broken("a reference leads nowhere");
      return value;
    }
    // An innermost value and its class description are levels here, though they are none in JSON.
    if (++this.#depth > this.#limits.depth + 16) throw limitExceeded("The nesting depth", "depth", this.#limits);
    const value = this.#nested(code);
    this.#depth--;
    return value;
  }

  #nested(code: number): JavaValue {
    switch (code) {
      case OBJECT:
        return this.#object();
      case CLASS_DESCRIPTION:
        return this.#description();
      case ARRAY:
        return this.#array();
      case ENUM: {
        const constant = this.#remember(new JavaEnum(this.#class()));
        constant.name = this.#string();
        return constant;
      }
      case CLASS:
        return this.#remember(this.#class());
      case LONG_STRING:
        return this.#remember(this.text(Number(this.bigint())));
      case PROXY_DESCRIPTION:
        return this.#proxyDescription();
      case EXCEPTION:
        throw this.#aborted();
      default:
        throw this.broken(`0x${code.toString(16).padStart(2, "0")} starts no value`);
    }
  }

  /** Looks no further than the name of the exception's class. */
  #aborted(): FaultError {
    const isNamed = this.uint8() === OBJECT && this.uint8() === CLASS_DESCRIPTION;
    const thrown = isNamed ? shorten(this.name()) : "an exception";
    return new FaultError("UNDECODABLE", `The producer's write was aborted by ${thrown}, so the object is incomplete`, {
      remedy:
        "Mend that error in the producer, and have it send the message again. For a NotSerializableException, make the class Serializable or the field transient.",
    });
  }

  #remember<T extends JavaValue>(value: T): T {
    this.#budget.take(typeof value === "string" ? STRING_BYTES : NODE_BYTES);
    this.#handles.push(value);
    return value;
  }

  #string(): string {
    const value = this.#value();
    if (typeof value !== "string") throw this.broken("a name is no string");
    return value;
  }

  #class(value = this.#value()): JavaClass {
    if (value instanceof JavaClass && value.lineage.length > 0) return value;
    throw this.broken("a class description is missing");
  }

  #description(): JavaClass {
    const type = this.#remember(new JavaClass(this.name(), this.take(8)));
    type.flags = this.uint8();
    for (let left = this.uint16(); left > 0; left--) {
      this.#budget.take(NODE_BYTES);
      const fieldType = this.uint8();
      type.fieldTypes.push(fieldType);
      type.fieldNames.push(this.name());
      if (isReference(fieldType)) this.#string();
    }
    return this.#withSuperclass(type);
  }

  #proxyDescription(): JavaClass {
    const interfaces: string[] = [];
    for (let left = this.int32(); left > 0; left--) {
      this.#budget.take(STRING_BYTES);
      interfaces.push(this.name());
    }
    return this.#withSuperclass(this.#remember(new JavaClass(`Proxy(${interfaces.join(", ")})`, -1)));
  }

  #withSuperclass(type: JavaClass): JavaClass {
    this.#budget.take(CLASS_BYTES);
    // A class annotation tells a class loader where to find code. It is no part of the data.
    this.#customData();
    const written = this.#value();
    const parent = written === null ? undefined : this.#class(written);
    const writes = type.fieldNames.length > 0 || (type.flags & HAS_WRITE_METHOD) !== 0;
    type.lineage = parent ? [...parent.lineage, type] : [type];
    if (parent) type.writers = writes ? [...parent.writers, type] : parent.writers;
    else if (writes) type.writers = type.lineage;
    if (type.lineage.length > 64) throw this.broken("a class has over 63 superclasses");
    return type;
  }

  #object(): JavaObject {
    const type = this.#class();
    const object = this.#remember(new JavaObject(type));
    if (!isExternalizable(type)) {
      for (const owner of type.writers) object.parts.push(this.#part(owner));
    } else if (type.flags & WRITES_BLOCKS) {
      object.parts.push({ owner: type, values: NOTHING, custom: this.#customData() });
    } else {
      const message = `${shorten(type.name)} is Externalizable data in stream protocol 1, which does not mark its end`;
      throw new FaultError("UNDECODABLE", message, { remedy: "Remove the producer's call of useProtocolVersion." });
    }
    return object;
  }

  #part(owner: JavaClass): Part {
    this.#budget.take(NODE_BYTES);
    if (!(owner.flags & HAS_WRITE_METHOD)) return { owner, values: this.#fields(owner), custom: NOTHING };
    const [firstType] = owner.fieldTypes;
    const cannotBeFields = isReference(firstType) && (this.#isAtBlock() || this.bytes[this.at] === END_OF_BLOCKS);
    if (firstType === undefined || cannotBeFields || this.#omitsFields(owner.name)) {
      return { owner, values: NOTHING, custom: this.#customData() };
    }
    const outer = this.#trusted;
    if (!owner.name.startsWith("java.")) this.#trusted = owner;
    const start = this.at;
    try {
      return { owner, values: this.#fields(owner), custom: this.#customData() };
    } catch (thrown) {
      // A writeObject that threw at once leaves its exception where the fields would be.
      if (this.bytes[start] !== EXCEPTION || this.bytes[start + 1] !== OBJECT) throw thrown;
      this.at = start + 1;
      throw this.#aborted();
    } finally {
      this.#trusted = outer;
    }
  }

  #fields({ fieldTypes }: JavaClass): JavaValue[] {
    const values: JavaValue[] = [];
    for (const fieldType of fieldTypes) values.push(this.#typed(fieldType));
    return values;
  }

  #array(): JavaArray {
    const array = this.#remember(new JavaArray(this.#class()));
    const itemType = array.type.name.charCodeAt(1);
    const length = this.int32();
    if (length < 0 || length > this.end - this.at) throw this.broken(`an array cannot have ${length} items here`);
    if (itemType === 0x42) {
      array.items = this.bytes.subarray(this.take(length), this.at);
    } else {
      const items = array.items as JavaValue[];
      while (items.length < length) items.push(this.#typed(itemType));
    }
    return array;
  }

  #typed(type: number): JavaValue {
    if (isReference(type)) return this.#value();
    this.#budget.take(type === 0x4a ? LONG_BYTES : SLOT_BYTES);
    switch (String.fromCharCode(type)) {
      case "I":
        return this.int32();
      case "J":
        return this.int64();
      case "D":
        return this.double();
      case "Z":
        return this.uint8() !== 0;
      case "F":
        return this.float();
      case "S":
        return this.int16();
      case "B":
        return this.int8();
      case "C":
        return String.fromCharCode(this.uint16());
      default:
        throw this.broken("a field or array is of no known type");
    }
  }

  #customData(): readonly Content[] {
    let contents: Content[] | undefined;
    while (this.bytes[this.at] !== END_OF_BLOCKS) {
      const content = this.#isAtBlock() ? this.#block() : this.#value();
      if (contents) contents.push(content);
      else contents = [content];
    }
    this.at++;
    return contents ?? NOTHING;
  }

  #isAtBlock(): boolean {
    return this.bytes[this.at] === BLOCK || this.bytes[this.at] === LONG_BLOCK;
  }

  /** Joins neighbours, since the writer cuts blocks at 1024 bytes, even inside a value. */
  #block(): Block {
    const start = this.#passBlock();
    if (!this.#isAtBlock()) return new Block(this.bytes, start, this.at);
    const pieces = [this.#latin1.slice(start, this.at)];
    while (this.#isAtBlock()) pieces.push(this.#latin1.slice(this.#passBlock(), this.at));
    const joined = Buffer.from(pieces.join(""), "latin1");
    return new Block(joined, 0, joined.length);
  }

  #passBlock(): number {
    this.#budget.take(BLOCK_BYTES);
    return this.take(this.uint8() === BLOCK ? this.uint8() : this.int32());
  }
}

/** `L` for an object, `[` for an array. */
function isReference(type: number | undefined): boolean {
  return type === 0x4c || type === 0x5b;
}
