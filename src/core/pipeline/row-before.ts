import { type Fault, FaultError, faultOf } from "../../base/fault.ts";
import { withBudget } from "../json/budget.ts";
import { parseJson } from "../json/parse.ts";
import { stringifyJson } from "../json/stringify.ts";
import { BEFORE_HEADER } from "../messages/change-event.ts";
import { headerText, type MessageHeaders } from "../messages/message.ts";
import type { TypeVersion } from "../registry/registry.ts";
import { accept } from "./accept.ts";
import type { Pins } from "./nested-migrator.ts";
import type { Accepted, Pipeline } from "./pipeline.ts";

/** The headers that go on with the payload at `target`, where Debezium's earlier row is at that version too. Throws a FaultError. */
export function headersAt(pipeline: Pipeline, accepted: Accepted, target: TypeVersion, pins?: Pins): MessageHeaders {
  const { identified, source, coerces } = accepted;
  const { headers, payload, opening } = identified;
  if (source === target || headers[BEFORE_HEADER] === undefined) return headers;
  return withBudget(pipeline.limits, () => {
    let fault: Fault;
    try {
      const sent = parseJson(headerText(headers, BEFORE_HEADER) ?? "", pipeline.limits);
      const data = opening?.notation?.plain?.(sent) ?? sent;
      const before = { ...identified, version: source, payload: { message: payload.message, data } };
      const matches = accept(before, coerces);
      const upcast = pipeline.upcast({ ...accepted, identified: before, matches }, target, false, pins);
      if (upcast.ok) return { ...headers, [BEFORE_HEADER]: stringifyJson(upcast.data) };
      fault = upcast.fault;
    } catch (thrown) {
      fault = faultOf(thrown, "INVALID");
    }
    // The fault's own text may quote values of that row, which no mask knows.
    const cause = `${fault.code}${fault.path ? ` at ${fault.path}` : ""}`;
    throw new FaultError("MIGRATION_FAILED", `The row in Debezium's "before" cannot be migrated: ${cause}`, {
      remedy: `Set tag.rowBefore to "omit" to send no ${BEFORE_HEADER} header, or have the database log whole rows (REPLICA IDENTITY FULL).`,
    });
  });
}
