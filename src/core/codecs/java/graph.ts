import type { Decimal } from "../../json/decimal.ts";

/** What a stream holds, with references resolved. Primitives are already in their JSON form, but may be NaN. */
export type JavaValue = null | boolean | number | string | Decimal | JavaObject | JavaArray | JavaEnum | JavaClass;

/** What `writeObject`, `writeExternal` or the stream's own writer put out, in order. */
export type Content = JavaValue | Block;

/** A run of primitives. The stream does not say of which types. */
export class Block {
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;

  constructor(bytes: Buffer, start: number, end: number) {
    this.bytes = bytes;
    this.start = start;
    this.end = end;
  }
}

export class JavaClass {
  readonly name: string;
  /** Where its serialVersionUID is in the stream; -1 for a proxy class. */
  readonly uidAt: number;
  flags = 0;
  readonly fieldNames: string[] = [];
  /** The type code of each field, such as `I` or `L`, as a character code. */
  readonly fieldTypes: number[] = [];
  /** Its superclasses, topmost first, then itself. Empty while the description is being read. */
  lineage: readonly JavaClass[] = [];
  /** Those of `lineage` that write anything. */
  writers: readonly JavaClass[] = [];

  constructor(name: string, uidAt: number) {
    this.name = name;
    this.uidAt = uidAt;
  }
}

/** What one class of an object's lineage wrote. */
export interface Part {
  readonly owner: JavaClass;
  /** In the order of `owner.fieldNames`. Empty when `writeObject` left the fields out. */
  readonly values: readonly JavaValue[];
  readonly custom: readonly Content[];
}

/** Can be shared, and can be on a cycle. The marks belong to the conversion that is under way. */
export class Container {
  readonly type: JavaClass;
  /** The conversion that last came here. */
  visitor: object | undefined = undefined;
  /** The length of its path while it is being converted, and otherwise -1. */
  openAt = -1;

  constructor(type: JavaClass) {
    this.type = type;
  }
}

export class JavaObject extends Container {
  readonly parts: Part[] = [];
}

export class JavaArray extends Container {
  items: JavaValue[] | Buffer = [];
}

export class JavaEnum {
  readonly type: JavaClass;
  name = "";

  constructor(type: JavaClass) {
    this.type = type;
  }
}
