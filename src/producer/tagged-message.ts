import { randomUUID } from "node:crypto";
import { FaultError, faultOf } from "../base/fault.ts";
import { stringifyJson } from "../core/json/stringify.ts";
import type { JsonValue } from "../core/json/value.ts";
import { Findings } from "../core/masking/findings.ts";
import { Mask } from "../core/masking/mask.ts";
import { SensitivePaths } from "../core/masking/sensitive-paths.ts";
import { type Message, type MessageHeaders, type MessageProperties, VERSION_HEADER } from "../core/messages/message.ts";
import { getVersion, type Registry, type TypeVersion, versionedName } from "../core/registry/registry.ts";
import { toWireValue } from "./wire-value.ts";

export interface SendOptions
  extends Pick<MessageProperties, "messageId" | "correlationId" | "replyTo" | "expiration" | "priority" | "appId"> {
  headers?: MessageHeaders;
}

/** The version that `name` means: its own `@version`, or else the newest. Throws a FaultError. */
export function versionToSend(registry: Registry<unknown>, name: string): TypeVersion {
  const { type, version } = registry.get(name);
  const target = version === undefined ? type.newest : getVersion(type, version);
  if (target.status !== "retired") return target;
  throw new FaultError("UNKNOWN_VERSION", `${versionedName(target)} is retired, so workers would not accept it`, {
    type: type.name,
    version: target.version,
    remedy: `Send ${versionedName(type.newest)}.`,
  });
}

/** Throws a FaultError unless `value` fits `target`. */
export function taggedMessage(
  registry: Registry<unknown>,
  target: TypeVersion,
  value: unknown,
  options: SendOptions,
): Message {
  const { headers, messageId, correlationId, replyTo, expiration, priority, appId } = options;
  return {
    body: Buffer.from(stringifyJson(validData(registry, target, value))),
    properties: {
      type: target.type.name,
      contentType: "application/json",
      messageId: messageId || randomUUID(),
      correlationId,
      replyTo,
      expiration,
      priority,
      appId,
    },
    headers: { ...headers, [VERSION_HEADER]: target.version },
  };
}

function validData(registry: Registry<unknown>, target: TypeVersion, value: unknown): JsonValue {
  let data: JsonValue | undefined;
  try {
    data = toWireValue(value, target.schema);
    const violation = target.schema.validate(data);
    if (violation) throw new FaultError("INVALID", violation.message, violation);
    return data;
  } catch (thrown) {
    const { code, message, ...details } = faultOf(thrown, "INVALID");
    const where = { type: target.type.name, version: target.version };
    const fault = { code, message: `Not a valid ${versionedName(target)}: ${message}`, ...details, ...where };
    const paths = new SensitivePaths([registry as Registry]);
    const masked = paths.isEmpty ? fault : new Mask(paths, new Findings().collect(data ?? null, paths)).fault(fault);
    throw new FaultError(code, masked.message, masked);
  }
}
