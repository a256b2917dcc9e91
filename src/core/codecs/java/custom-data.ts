import { counted } from "../../../base/counted.ts";
import type { JsonValue } from "../../json/value.ts";
import type { JavaInput } from "../java-reader.ts";
import { Cursor } from "./cursor.ts";
import { Block, type Content, type JavaValue } from "./graph.ts";

/** An object that is not laid out as its reader expects. The conversion adds the class and the path. */
export class Mismatch extends Error {}

class BlockCursor extends Cursor {
  override take(length: number): number {
    if (!(Number.isInteger(length) && length >= 0 && length <= this.end - this.at)) {
      throw new Mismatch(
        `${counted(length, "byte was", "bytes were")} asked for where ${counted(this.end - this.at, "is", "are")} left`,
      );
    }
    return super.take(length);
  }
}

/** Walks through the custom data of one class. */
export class CustomData {
  readonly #contents: readonly Content[];
  #next = 0;
  #block: Cursor | undefined;

  constructor(contents: readonly Content[]) {
    this.#contents = contents;
  }

  /** The run of primitives that is next. */
  get block(): Cursor {
    if (this.#block && this.#block.at < this.#block.end) return this.#block;
    const content = this.#contents[this.#next++];
    if (!(content instanceof Block)) {
      throw new Mismatch(`a primitive was asked for where ${content === undefined ? "nothing" : "an object"} is next`);
    }
    this.#block = new BlockCursor(content.bytes, content.start, content.end);
    return this.#block;
  }

  object(): JavaValue {
    const content = this.#contents[this.#next++];
    if (content === undefined) throw new Mismatch("an object was asked for where nothing is next");
    if (content instanceof Block || this.#isInBlock()) {
      throw new Mismatch("an object was asked for where a primitive is next");
    }
    return content;
  }

  hasMore(): boolean {
    return this.#next < this.#contents.length || this.#isInBlock();
  }

  skipRest(): void {
    this.#next = this.#contents.length;
    this.#block = undefined;
  }

  #isInBlock(): boolean {
    return this.#block !== undefined && this.#block.at < this.#block.end;
  }
}

/** The face that a user's reader sees. */
export function inputOver(data: CustomData, uid: bigint, toJson: (value: JavaValue) => JsonValue): JavaInput {
  return {
    serialVersionUID: uid,
    readBoolean: () => data.block.uint8() !== 0,
    readByte: () => data.block.int8(),
    readShort: () => data.block.int16(),
    readChar: () => String.fromCharCode(data.block.uint16()),
    readInt: () => data.block.int32(),
    readLong: () => data.block.bigint(),
    readFloat: () => data.block.float(),
    readDouble: () => data.block.double(),
    readUTF() {
      const { block } = data;
      return block.text(block.uint16());
    },
    readBytes(length) {
      if (length === 0) return Buffer.alloc(0);
      const { block } = data;
      return Buffer.from(block.bytes.subarray(block.take(length), block.at));
    },
    readObject: () => toJson(data.object()),
    hasMore: () => data.hasMore(),
    skipRest: () => data.skipRest(),
  };
}
