import type { MessageHeaders } from "./message.ts";

/** As Debezium's own flattening marks a deleted row. */
export const DELETED = "__deleted";

/** An updated row as it was before, in JSON. */
export const BEFORE_HEADER = "debezium_before";

/** Whether the payload is a row that was taken out of a Debezium deletion. */
export function isDeletion(headers: Readonly<MessageHeaders>): boolean {
  return headers.debezium_op === "d";
}
