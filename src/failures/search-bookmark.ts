import { z } from "zod";
import { OperatorError } from "../base/operator-error.ts";

/** No failure's id starts so. */
const PREFIX = "_";

const bookmarkShape = z.object({
  /** The index, then a scan of the newest failures for whole values, then a scan of all for what is left. */
  pass: z.enum(["index", "whole", "rest"]),
  /** The id that the pass goes on from. */
  at: z.string().optional(),
  /** The ids that the index gave. Absent when they are too many, and the index has to be asked again. */
  indexed: z.array(z.string()).optional(),
  /** How many the second pass has looked at, the id that it ended at, and the first part of a value that it saw. */
  seen: z.number(),
  seenTo: z.string().optional(),
  firstPart: z.string().optional(),
});

/** How far a search has come. It tells of no failure that the search does not show or scan past. */
export type Bookmark = z.output<typeof bookmarkShape>;

export function cursorOf(bookmark: Bookmark): string {
  return PREFIX + Buffer.from(JSON.stringify(bookmark)).toString("base64url");
}

/** A failure's id as the cursor scans on from there. Throws an OperatorError for a damaged one. */
export function bookmarkOf(cursor: string | undefined): Bookmark {
  if (!cursor?.startsWith(PREFIX)) return { pass: cursor ? "rest" : "index", at: cursor, indexed: [], seen: 0 };
  try {
    return bookmarkShape.parse(JSON.parse(Buffer.from(cursor.slice(1), "base64url").toString()));
  } catch {
    throw new OperatorError("invalid", "That cursor is not one that a search gave; start again without it");
  }
}
