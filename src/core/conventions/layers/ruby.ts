import { mapMembers } from "../../json/members.ts";
import { previewJson } from "../../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { cannotHold, tagsOf, textAt } from "../convention.ts";
import { envelopeHeaders } from "../envelope-headers.ts";
import { activeJobNotation, plainActiveJob } from "./active-job-values.ts";
import { declaring, type LayerConvention } from "./layer.ts";

const JOB_FIELDS = ["class", "jid", "queue", "retry", "retry_count", "at", "created_at", "enqueued_at"];

/** The payload is `{args}`. */
export const sidekiq: LayerConvention = {
  name: "sidekiq",
  read({ data }, { isPinned }) {
    const name = textAt(data, "class");
    if (!name || !isJsonObject(data) || !Array.isArray(data.args)) return undefined;
    if (!isPinned && !textAt(data, "jid")) return undefined;
    const { class: _name, args, ...others } = data;
    return {
      tags: tagsOf(name),
      path: [],
      namePaths: ["/class"],
      isDescribedBy: declaring([...JOB_FIELDS, ...Object.keys(others)], data),
      open: () => ({ data: { args } }),
      close: ({ data: payload, rename }) => ({
        ...data,
        class: rename(name),
        args: listIn(payload, "args", "Sidekiq"),
      }),
      messageId: textAt(data, "jid"),
      // A job keeps its id when it is retried.
      idScope: previewJson(data.retry_count),
      headers: envelopeHeaders(others, (field) => `sidekiq_${field}`),
    };
  },
};

/** A job as Rails serializes it, alone or in Sidekiq's wrapper. The payload is `{arguments}`. */
export const activeJob: LayerConvention = {
  name: "activejob",
  read({ data }) {
    if (!isJsonObject(data)) return undefined;
    const { class: wrapperClass, wrapped, args, ...outer } = data;
    const isWrapped = typeof wrapperClass === "string" && Array.isArray(args) && args.length === 1;
    const job = isWrapped ? args[0] : data;
    const name = textAt(job, "job_class");
    if (!name || !textAt(job, "job_id") || !isJsonObject(job) || !Array.isArray(job.arguments)) return undefined;
    const { job_class: _name, arguments: values, ...others } = job;
    return {
      tags: tagsOf(name),
      path: isWrapped ? ["args", "0"] : [],
      namePaths: isWrapped ? ["/wrapped", "/args/0/job_class"] : ["/job_class"],
      isDescribedBy: declaring(
        Object.keys(data).filter((field) => field !== "arguments"),
        data,
      ),
      open: () => ({ data: { arguments: values } }),
      close({ data: payload, rename }) {
        const closed = { ...job, job_class: rename(name), arguments: listIn(payload, "arguments", "ActiveJob") };
        if (!isWrapped) return closed;
        return mapMembers({ ...data, args: [closed] }, (value, field) =>
          field === "wrapped" && wrapped === name ? closed.job_class : value,
        );
      },
      plain: plainActiveJob,
      notation: activeJobNotation,
      messageId: textAt(job, "job_id"),
      idScope: previewJson([job.executions ?? 0, data.retry_count ?? null]),
      headers: {
        ...envelopeHeaders(isWrapped ? outer : {}, (field) => `sidekiq_${field}`),
        ...envelopeHeaders(others, (field) => `activeJob_${field}`),
      },
    };
  },
};

/** A job has no other fields, so a migration that makes one would lose it. */
function listIn(payload: JsonValue, key: string, framework: string): JsonValue {
  const { [key]: list, ...others } = isJsonObject(payload) ? payload : ({} as JsonObject);
  if (Array.isArray(list) && Object.keys(others).length === 0) return list;
  return cannotHold(framework, `a list ${key} and nothing else`, `Have the migration write under /${key}.`);
}
