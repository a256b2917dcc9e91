import { inspect, isDeepStrictEqual } from "node:util";
import { fromJson, refOf, toJson } from "../model/content.ts";
import { FORMS, type Wire } from "../model/forms.ts";
import { read, serialsOn } from "../model/reading.ts";
import { type Item, latest, type Output, sentIn } from "./facts.ts";
import { specOf } from "./ledger.ts";
import type { Complaint } from "./rule.ts";

type Fields = Record<string, unknown>;

const VERSION_HEADERS = ["x-schema-version", "revision"];

const defined = (fields: object | undefined): Fields =>
  Object.fromEntries(Object.entries(fields ?? {}).filter(([, value]) => value !== undefined));

function differs(what: string, found: unknown, wanted: unknown): Complaint {
  const show = (value: unknown): string => inspect(value, { breakLength: Number.POSITIVE_INFINITY, depth: 4 });
  return !isDeepStrictEqual(found, wanted) && `has the ${what} ${show(found)}, not ${show(wanted)}`;
}

/** Passes when any of them does, and otherwise tells of the last. */
function unlessAny(candidates: readonly Wire[], check: (sent: Wire) => Complaint): Complaint {
  const complaints = candidates.map(check);
  return complaints.every(Boolean) && complaints.at(-1);
}

/** The item as a message of its own. An edit may be of its batch, or of the item once that was split. */
function alone(item: Item, message: Wire): Wire {
  const text = message.body.toString();
  const isOwn = (part: string): boolean => part.includes(refOf(item.serial));
  if (item.form === "csv") {
    const [header, ...rows] = text.trimEnd().split("\n");
    const place = sentIn(item).body.toString().trimEnd().split("\n").findIndex(isOwn);
    const { messageId } = message.properties;
    const properties = {
      ...message.properties,
      messageId: messageId && place > 1 ? `${messageId}#${place}` : messageId,
    };
    return { ...message, body: Buffer.from(`${header}\n${rows.find(isOwn)}\n`), properties };
  }
  if (item.form !== "event batch") return message;
  const event = [fromJson(text) ?? []].flat().map(toJson).find(isOwn);
  const properties = { ...message.properties, contentType: "application/cloudevents+json" };
  return { ...message, body: Buffer.from(text.startsWith("[") ? (event ?? "") : text), properties };
}

/** Undefined when it names something that the message lacks. */
function filled(template: string, { properties, headers }: Wire, facts: Fields): string | undefined {
  const known: Fields = { ...facts, routingKey: properties.routingKey };
  for (const name in headers) known[`headers.${name}`] = headers[name];
  const text = template.replace(/\{(.*?)\}/g, (_whole, name: string) => String(known[name] ?? "\0"));
  return text.includes("\0") ? undefined : text;
}

function addedHeaders({ label }: Output, sent: Wire, facts: Fields): Fields {
  const templates = Object.entries(specOf(label).headers ?? {});
  return defined(Object.fromEntries(templates.map(([name, template]) => [name, filled(template, sent, facts)])));
}

/** All but the body and the time to live. */
function wrongWrapping(item: Item, output: Output, wanted: Wire, facts: Fields): Complaint {
  const { message, route, label } = output;
  // A row that is taken out of a file says how to read it alone.
  const isRow = item.form === "csv" && serialsOn(sentIn(item).body).length > 1;
  const lasting = ({ properties }: Wire): Fields =>
    defined({
      ...properties,
      expiration: undefined,
      contentType: isRow ? properties.contentType?.split(";")[0] : properties.contentType,
    });
  return (
    differs("properties", lasting(message), lasting(wanted)) ||
    differs("headers", { ...message.headers }, { ...wanted.headers, ...addedHeaders(output, wanted, facts) }) ||
    differs("route", route, filled(specOf(label).route, wanted, facts) ?? "")
  );
}

/** A forwarded message is what was sent, whole or as an item, and takes the templates that speak of no type. */
export function wrongForwarding(item: Item, output: Output): Complaint {
  const { body } = output.message;
  return unlessAny(
    item.messages.flatMap((each) => [each, alone(item, each)]),
    (sent) =>
      differs("body", body.toString("latin1"), sent.body.toString("latin1")) ||
      wrongWrapping(item, output, sent, { sentName: read(sent).name ?? "" }),
  );
}

/** A current message keeps its bytes. Another keeps its format and envelope, and states its new version where it stated the old. */
function wrongOriginal(item: Item, output: Output, version: number): Complaint {
  const { type, version: sentVersion } = latest(item);
  const restated = (name: unknown): string | undefined => name?.toString().replace(/@\d+$/, `@${version}`);
  const found = read(output.message);
  return unlessAny(
    item.messages.map((each) => alone(item, each)),
    (sent) => {
      const { format, attributes, name } = read(sent);
      const headers = { ...sent.headers };
      for (const header of VERSION_HEADERS) if (header in headers) headers[header] = String(version);
      const wanted = {
        body: sent.body,
        properties: { ...sent.properties, type: restated(sent.properties.type) },
        headers,
      };
      return (
        (version === sentVersion &&
          differs("body", output.message.body.toString("latin1"), sent.body.toString("latin1"))) ||
        differs("format", found.format, format) ||
        differs("attributes", found.attributes, attributes && { ...attributes, type: restated(attributes.type) }) ||
        wrongWrapping(item, output, wanted, { type, version, sentName: restated(name) })
      );
    },
  );
}

/** For a converted message: whatever is wrong but its data. */
export function wrongForm(item: Item, output: Output, version: number): Complaint {
  const spec = specOf(output.label);
  if (spec.output === "original") return wrongOriginal(item, output, version);
  const { message, route } = output;
  const { format, name, attributes } = read(message);
  const sent = sentIn(item);
  const facts = { type: latest(item).type, version };
  const isEvent = spec.output === "cloudevents";
  const id = isEvent ? attributes?.id : message.properties.messageId;
  const headers = { tenant: sent.headers.tenant, ...addedHeaders(output, sent, facts) };
  const first = item.maker ?? item;
  const source = FORMS[first.form].isEvent
    ? read(alone(first, first.messages.at(-1) as Wire)).attributes?.source
    : undefined;
  return (
    differs("format", format, isEvent ? "event" : "json") ||
    differs("name", name, filled(spec.typeName ?? "{type}", sent, facts)) ||
    differs("route", route, filled(spec.route, sent, facts)) ||
    differs("id", id, item.messageId ?? id) ||
    (isEvent && differs("source", attributes?.source, source ?? sent.properties.appId ?? "upcaster")) ||
    differs("job options", message.properties.jobOptions, sent.properties.jobOptions) ||
    differs("headers", { ...message.headers }, { ...message.headers, ...headers })
  );
}
