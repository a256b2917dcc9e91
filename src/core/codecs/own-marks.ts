// An Avro container file has its schema, and so may mark fields that the registry does not.

/** Grows whenever such a file is decoded, so the difference across a call tells whether one was. */
export const ownMarks = { seen: 0 };

/** Needs no more of the file to be sound than its start. */
export function isMarkedContainer(bytes: Buffer): boolean {
  return bytes.toString("latin1", 0, 4) === "Obj\x01" && bytes.includes("x-sensitive");
}

/** False for a body that surely is no container file and has none in an envelope. Decodes nothing. */
export function mayHaveOwnMarks(body: Buffer): boolean {
  return body[0] !== 0x7b || body.includes("T2JqA");
}
