/** The key under which a Protobuf message's object has the fields that its schema lacks, as base64. */
export const UNKNOWN_KEY = "$unknown";

/** Grows whenever a reader meets such a field, so the difference across a call tells whether it did. */
export const unknownFields = { seen: 0 };
