import { parseDocument } from "yaml";
import { parsePointer, valueAt } from "../../core/json/pointer.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { isVersion } from "../../core/registry/version.ts";
import { type Draft, draftNamedBy } from "../../core/schemas/drafts.ts";
import type { SchemaLocation } from "../../core/schemas/resources.ts";
import { demandJsonSchema, withinFormat } from "./dialects.ts";
import type { Document } from "./documents.ts";
import { below, ImportError, membersOf, nameOf, type References } from "./references.ts";

/** A schema of an API document that could be a type. */
export interface ApiEntry {
  name: string;
  aliases: string[];
  /** Where it is declared. */
  pointer: string;
  schema: SchemaLocation;
  /** Why it is a type only when it is asked for by name. */
  objection?: string;
}

export interface Api {
  draft: Draft;
  version: string | undefined;
  entries: ApiEntry[];
}

/** Where the reader tells what it does not offer. */
export interface ApiReport {
  note(pointer: string | undefined, message: string): void;
  /** Reports an ImportError of `read`, unless the type of that name is not wanted. */
  attempt(pointer: string, name: string, read: () => void): void;
}

const KNOWN_VERSIONS = { swagger: /^2\b/, openapi: /^3\b/, asyncapi: /^[23]\b/ };
const SCALARS: readonly JsonValue[] = ["string", "number", "integer", "boolean", "null"];

export function isApi(value: JsonValue): boolean {
  return (
    isJsonObject(value) &&
    Object.keys(KNOWN_VERSIONS).some((key) => key in value) &&
    ["info", "components", "definitions", "channels"].some((key) => key in value)
  );
}

/** Reads an OpenAPI or AsyncAPI document. Throws an ImportError for a version of those that is not known. */
export function readApi(document: Document, references: References, report: ApiReport): Api {
  const root = references.rootOf(document);
  const text = (...keys: string[]): string => String(valueAt(root.schema, keys) ?? "");
  if (!Object.entries(KNOWN_VERSIONS).some(([key, known]) => known.test(text(key))))
    throw new ImportError("is not OpenAPI 2 or 3, nor AsyncAPI 2 or 3");
  const isModern = /^3\.[1-9]/.test(text("openapi"));
  const reader = new EntryReader(root, references, report);
  return {
    draft: isModern ? (draftNamedBy(text("jsonSchemaDialect"), "2020-12") ?? "2020-12") : "07",
    version: versionOf(document, report),
    entries: text("asyncapi") ? reader.messages() : [...reader.schemas(), ...reader.webhooks()],
  };
}

function versionOf({ value, text }: Document, report: ApiReport): string | undefined {
  const stated = valueAt(value, ["info", "version"]);
  if (stated === undefined) return undefined;
  // As written, so that 1.10 does not become 1.1.
  const written =
    typeof stated === "string" ? stated : parseDocument(text, { schema: "failsafe" }).getIn(["info", "version"]);
  const version = String(written)
    .trim()
    .replace(/^v|\+.*$/gi, "");
  if (isVersion(version)) return version;
  report.note("/info/version", `"${written}" is no version, so versions are counted from 1; --as-version gives one`);
  return undefined;
}

class EntryReader {
  readonly #root: SchemaLocation;
  readonly #references: References;
  readonly #report: ApiReport;

  constructor(root: SchemaLocation, references: References, report: ApiReport) {
    this.#root = root;
    this.#references = references;
    this.#report = report;
  }

  schemas(): ApiEntry[] {
    const entries: ApiEntry[] = [];
    for (const [name, location] of this.#references.namedIn(this.#root)) {
      this.#report.attempt(location.pointer, name, () => {
        const schema = withinFormat(location, this.#references);
        const types = [valueAt(schema.schema, ["type"]) ?? "object"].flat();
        const objection = types.every((type) => SCALARS.includes(type)) ? "is a single value" : undefined;
        entries.push({ name, aliases: [], pointer: location.pointer, schema, objection });
      });
    }
    return entries;
  }

  /** The bodies of OpenAPI's webhooks, where they are no named schemas already. */
  webhooks(): ApiEntry[] {
    const entries: ApiEntry[] = [];
    for (const [name, hook] of membersOf(below(this.#root, "webhooks") ?? below(this.#root, "x-webhooks"))) {
      this.#report.attempt(hook.pointer, name, () => {
        const bodies = membersOf(this.#references.follow(hook))
          .flatMap(([, operation]) => membersOf(below(this.#follow(below(operation, "requestBody")), "content")))
          .flatMap(([mediaType, content]) => (/json/i.test(mediaType) && below(content, "schema")) || []);
        if (bodies.length === 0) this.#report.note(hook.pointer, "skipped: has no JSON body");
        for (const body of bodies) {
          const schema = withinFormat(body, this.#references);
          const isNamed =
            /^\/components\/schemas\/[^/]+$/.test(schema.pointer) && schema.resource.file === hook.resource.file;
          if (!isNamed) entries.push({ name, aliases: [], pointer: hook.pointer, schema });
        }
      });
    }
    const unnamed = ["paths", "components/requestBodies", "components/responses", "components/callbacks", "responses"];
    for (const pointer of unnamed.map((each) => `/${each}`)) {
      if (hasInlineBody(valueAt(this.#root.schema, parsePointer(pointer))))
        this.#report.note(pointer, "skipped: schemas written in place have no name; move them to the named schemas");
    }
    return entries;
  }

  /** AsyncAPI's messages. Its named schemas are their parts, unless it has no messages. */
  messages(): ApiEntry[] {
    const entries: ApiEntry[] = [];
    const seen = new Set<JsonValue>();
    const add = (key: string, declared: SchemaLocation): void =>
      this.#report.attempt(declared.pointer, key, () => {
        const message = this.#references.follow(declared);
        if (seen.has(message.schema)) return;
        seen.add(message.schema);
        const choices = membersOf(below(message, "oneOf"));
        for (const [index, choice] of choices) add(`${key}-${Number(index) + 1}`, choice);
        const isElsewhere = message !== declared && !declared.pointer.startsWith("/components/messages/");
        const isKeyed = /\/messages\/[^/]+$/.test(declared.pointer);
        if (choices.length === 0)
          entries.push(...this.#message(isElsewhere && !isKeyed ? nameOf(message) : key, message, declared.pointer));
      });
    for (const [key, message] of membersOf(below(this.#root, "components", "messages"))) add(key, message);
    const channels = [below(this.#root, "channels"), below(this.#root, "components", "channels")].flatMap(membersOf);
    for (const [address, declared] of channels) {
      this.#report.attempt(declared.pointer, address, () => {
        const channel = this.#references.follow(declared);
        for (const [key, message] of membersOf(below(channel, "messages"))) add(key, message);
        for (const operation of [below(channel, "publish"), below(channel, "subscribe")]) {
          const message = below(operation, "message");
          if (message) add(String(below(operation, "operationId")?.schema ?? address), message);
        }
      });
    }
    if (seen.size === 0) return this.schemas();
    const names = new Set(entries.map(({ name }) => name));
    const parts = this.#references.namedIn(this.#root).filter(([name]) => !names.has(name));
    const objection = "is a named schema, and the types are the messages";
    return [
      ...entries,
      ...parts.map(([name, schema]) => ({ name, aliases: [], pointer: schema.pointer, schema, objection })),
    ];
  }

  #message(key: string, message: SchemaLocation, pointer: string): ApiEntry[] {
    const traits = membersOf(below(message, "traits")).map(([, trait]) => this.#references.follow(trait));
    const field = (name: string): SchemaLocation | undefined =>
      [message, ...traits.toReversed()].map((each) => below(each, name)).find(Boolean);
    const payload = below(message, "payload");
    if (!payload) {
      this.#report.note(pointer, "skipped: has no payload");
      return [];
    }
    demandJsonSchema(field("schemaFormat")?.schema);
    if (field("headers"))
      this.#report.note(pointer, "its headers are not imported, since a schema describes the payload");
    const stated = [field("name")?.schema, field("messageId")?.schema].filter((each) => typeof each === "string");
    const isKeyed = /\/messages\/[^/]+$/.test(pointer);
    const [name = key, ...aliases] = new Set([...stated, ...(isKeyed ? [key] : [])]);
    return [{ name, aliases, pointer, schema: payload }];
  }

  #follow(location: SchemaLocation | undefined): SchemaLocation | undefined {
    return location && this.#references.follow(location);
  }
}

function hasInlineBody(value: JsonValue | undefined): boolean {
  if (!isJsonObject(value) && !Array.isArray(value)) return false;
  return valueAt(value, ["schema", "properties"]) !== undefined || Object.values(value).some(hasInlineBody);
}
