import { buffer } from "node:stream/consumers";
import { messageOf } from "../../base/fault.ts";
import { checkShape, type Problem, SetupError } from "../../base/problems.ts";
import { stringifyJson } from "../../core/json/stringify.ts";
import { parseDocument } from "../../core/loading/document.ts";
import { decodeText } from "../../core/messages/charset.ts";
import { type Job, type JobRequest, jobRequestShape } from "../../failures/jobs/job.ts";
import { Patch } from "../../failures/patch/patch.ts";
import { openInputs } from "../input.ts";
import { UsageError } from "../output.ts";
import { type FilterFlags, filterOf, selectionOf } from "./filter-flags.ts";

export type BulkFlags = FilterFlags &
  Partial<Pick<JobRequest, "dryRun" | "rate" | "keepGoing" | "skipHandler" | "limit" | "reveal" | "release">> & {
    /** A file. */
    patch?: string;
    yes?: boolean;
  };

/** Throws a UsageError, or a SetupError for the patch. */
export async function requestOf(action: Job["action"], ids: readonly string[], flags: BulkFlags): Promise<JobRequest> {
  const { dryRun, rate, keepGoing, skipHandler, limit, reveal, release, all, reason } = flags;
  const isBounded = action !== "delete" && !all && (limit ?? release) !== undefined;
  const filter = (isBounded ? filterOf : selectionOf)(flags, ids);
  if (action === "delete" && !dryRun && !flags.yes)
    throw new UsageError("A delete cannot be undone. Add --yes to go ahead, or --dry-run to count what it would take.");
  const patch = flags.patch === undefined ? undefined : await readPatch(flags.patch);
  const options = { dryRun, rate, keepGoing, skipHandler, limit, patch, reveal, release, all, auditReason: reason };
  const problems: Problem[] = [];
  const request = checkShape(jobRequestShape, { action, filter, ...options }, { file: "" }, problems);
  if (request) return request;
  throw new UsageError(problems.map(({ at, message }) => `--${at?.replace("auditR", "r")}: ${message}`).join("\n"));
}

/** As JSON, whether the file is that or YAML. */
async function readPatch(file: string): Promise<string> {
  const [input] = openInputs([file]);
  const bytes = await buffer(input?.chunks as AsyncIterable<Buffer>);
  const problems: Problem[] = [];
  let json = "";
  try {
    json = stringifyJson(parseDocument(file, decodeText(bytes), problems) ?? null);
  } catch (error) {
    problems.push({ file, message: messageOf(error) });
  }
  if (problems.length > 0) throw new SetupError(problems);
  new Patch(json, file);
  return json;
}
