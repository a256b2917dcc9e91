import { FaultError } from "../base/fault.ts";
import { setOwn } from "../core/json/value.ts";
import type { Message } from "../core/messages/message.ts";
import type { TypeVersion } from "../core/registry/registry.ts";
import type { ConfiguredDestination } from "./destinations.ts";
import type { OutputForm } from "./outgoing.ts";
import { type Sent, Template } from "./template.ts";

/** A message ready for one destination. */
export interface OutgoingMessage {
  destination: ConfiguredDestination;
  message: Message;
  route: string;
  /** Undefined for a forwarded message. */
  recipient: Recipient | undefined;
  /** For a wrapped consumer. */
  object?: unknown;
  /** Set with `object`, when the body holds more than it. */
  isEnveloped?: boolean;
}

/** One destination as it takes one version of one type. */
export interface Recipient {
  destination: ConfiguredDestination;
  form: OutputForm;
  target: TypeVersion;
  /** That of a generic type says which versions its arguments are at. */
  typeName: string;
  templates: Templates;
}

export interface Templates {
  route: Template;
  headers: [name: string, value: Template][];
  typeName?: Template;
}

/** Throws an Error that names an unknown placeholder. */
export function templatesFor({ config, endpoint }: ConfiguredDestination, target: TypeVersion): Templates {
  return {
    route: new Template(endpoint.routeTemplate ?? "", target),
    headers: Object.entries(config.headers).map(([name, value]) => [name, new Template(value, target)]),
    typeName: config.typeName === undefined ? undefined : new Template(config.typeName, target),
  };
}

/** For a message of no known type. Templates that speak of a type are left out, so it keeps its own route. */
export function forwardingTemplatesFor({ config, endpoint }: ConfiguredDestination): Templates {
  const typeless = (text: string): Template[] => {
    try {
      return [new Template(text, undefined)];
    } catch {
      return [];
    }
  };
  return {
    route: typeless(endpoint.routeTemplate ?? "")[0] ?? new Template("", undefined),
    headers: Object.entries(config.headers).flatMap(([name, value]) =>
      typeless(value).map((each): [string, Template] => [name, each]),
    ),
  };
}

/** Gives a message its route and the destination's own headers. `sent` is what it was made of. Throws a FaultError. */
export function addressed(
  written: Message,
  sent: Sent,
  destination: ConfiguredDestination,
  { route: routeTemplate, headers: headerTemplates }: Templates,
  recipient?: Recipient,
): OutgoingMessage {
  const facts = written.original ? { message: written, name: written.original.name } : sent;
  const route = routeTemplate.require(facts);
  if (written.original && destination.leadsBack(sent.message, route || written.properties.routingKey || "")) {
    throw new FaultError(
      "PUBLISH_FAILED",
      `Sent to ${destination.label} by the route it came by, the message would come back for ever`,
      {
        remedy: "Give the destination an exchange of its own, and bind the consumer's queue to that.",
      },
    );
  }
  if (headerTemplates.length === 0) return { destination, route, message: written, recipient };
  const headers = { ...written.headers };
  for (const [name, template] of headerTemplates) {
    const value = template.fill(facts);
    if (value !== undefined) setOwn(headers, name, value);
  }
  return { destination, route, message: { ...written, headers }, recipient };
}
