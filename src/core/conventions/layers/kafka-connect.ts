import { FaultError } from "../../../base/fault.ts";
import { currentBudget } from "../../json/budget.ts";
import { cloneJson, isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { DELETED } from "../../messages/change-event.ts";
import { cannotHold, tagsOf, textAt } from "../convention.ts";
import { envelopeHeaders } from "../envelope-headers.ts";
import { described, plainValue, sentIn } from "./connect-values.ts";
import { declaring, type LayerConvention } from "./layer.ts";

/** What Debezium puts after a topic's name, for a change event and for a row alone. */
const SUFFIX = /\.(?:Envelope|Value)$/;

/** What the JSON converter writes with `schemas.enable`. */
export const kafkaConnect: LayerConvention = {
  name: "kafka-connect",
  read({ data }) {
    if (!isJsonObject(data) || !isJsonObject(data.schema) || typeof data.schema.type !== "string") return undefined;
    const { schema, payload } = data;
    if (payload === undefined || Object.keys(data).length !== 2) return undefined;
    const name = textAt(schema, "name");
    return {
      tags: tagsOf(...new Set([name, name?.replace(SUFFIX, "")])),
      path: ["payload"],
      namePaths: ["/schema/name"],
      isDescribedBy: declaring(["schema", "payload"], data),
      open() {
        // A copy, since `close` compares with what was sent and a migration changes its data in place.
        currentBudget().takeData(payload);
        return { data: cloneJson(plainValue(payload, schema)) };
      },
      needsOrigins: true,
      close({ data: migrated, target: { schema: target }, origins, rename }) {
        // The type's schema is about the row, unless it describes the change event.
        const isRow = isChangeEvent(payload) && !declaring(EVENT_FIELDS, payload)(target);
        const within = isRow ? rowKeyOf(payload) : undefined;
        const sentAs = sentIn({ schema, value: payload }, origins);
        const written = described(migrated, { keys: [], sentAs, nodes: [target], within });
        const renamed = name && rename(name.replace(SUFFIX, "")) + (SUFFIX.exec(name)?.[0] ?? "");
        const named = renamed ? { ...written.schema, name: rename(renamed) } : written.schema;
        return { ...data, schema: named, payload: written.value };
      },
    };
  },
};

const EVENT_FIELDS = ["before", "after"];

/** A change event, with or without Kafka Connect's envelope around it. The payload is the row. */
export const debezium: LayerConvention = {
  name: "debezium",
  read({ data }) {
    if (!isChangeEvent(data)) return undefined;
    const { source, op } = data;
    const key = rowKeyOf(data);
    const { [key]: row = null, ...others } = data;
    const table = [
      textAt(source, "schema") ?? textAt(source, "db"),
      textAt(source, "table") ?? textAt(source, "collection"),
    ];
    const name = table.filter(Boolean).join(".");
    const tags = tagsOf(textAt(source, "name") && `${textAt(source, "name")}.${name}`, name);
    const describeEvent = 'Have the type\'s schema describe the whole event, with "before" and "after".';
    return {
      tags,
      path: [key],
      isDescribedBy: declaring(EVENT_FIELDS, data),
      open() {
        if (op === "d" && isJsonObject(row) && Object.hasOwn(row, DELETED)) {
          throw new FaultError(
            "UNDECODABLE",
            `The deleted row has a column ${DELETED}, which would be overwritten by the mark of a deletion`,
            {
              remedy: describeEvent,
            },
          );
        }
        if (isJsonObject(row)) return { data: op === "d" ? { ...row, [DELETED]: "true" } : row };
        if (typeof row === "string" && op !== "d") return { data: row };
        throw new FaultError("UNDECODABLE", `The Debezium event has no row in "${key}" for its op "${op}"`, {
          expected: "the row that was created, changed or deleted",
          remedy: describeEvent,
        });
      },
      close({ data: migrated, rename }) {
        if (key === "after" && (data.before ?? null) !== null)
          cannotHold("Debezium", 'the row in "before" to be migrated too', describeEvent);
        if (tags.some((tag) => rename(tag.name) !== tag.name))
          cannotHold("Debezium", "a table whose name states no version", "Use assumeVersion in place of the alias.");
        const { [DELETED]: _mark, ...unmarked } = isJsonObject(migrated) ? migrated : ({} as JsonObject);
        return { ...data, [key]: op === "d" && isJsonObject(migrated) ? unmarked : migrated };
      },
      headers: envelopeHeaders(others, (field) => `debezium_${field}`),
    };
  },
};

function isChangeEvent(data: JsonValue): data is JsonObject {
  return isJsonObject(data) && /^[cudrtm]$/.test(textAt(data, "op") ?? "") && !!textAt(data.source, "connector");
}

function rowKeyOf({ op }: JsonObject): string {
  return op === "d" ? "before" : "after";
}
