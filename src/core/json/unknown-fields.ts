/** The key under which a Protobuf message's object has the fields that its schema lacks, as base64. */
export const UNKNOWN_KEY = "$unknown";

/** Grows whenever a reader meets such a field, so the difference across a call tells whether it did. */
export const unknownFields = { seen: 0 };

/** The end of a remedy. Unlike a step, the setting leaves the way down to older versions open. */
export const DROP_UNKNOWN = 'set "protobuf": { "dropUnknownFields": true } in type.json to drop them';

/** Whether the type's data may have unknown fields. In any other type, their key is an ordinary one. */
export function hasProtoVersion(files: readonly ({ path: string } | undefined)[]): boolean {
  return files.some((file) => file?.path.endsWith(".proto"));
}

let isReserved = false;

/** For a step of a type that has a .proto. */
export function mindingUnknown<Data, Result>(work: (data: Data) => Result): (data: Data) => Result {
  return (data) => {
    const outer = isReserved;
    isReserved = true;
    try {
      return work(data);
    } finally {
      isReserved = outer;
    }
  };
}

/** Whether, to the step under way, the key holds unknown fields. */
export function holdsUnknown(key: string): boolean {
  return isReserved && key === UNKNOWN_KEY;
}
