import { FaultError } from "../../../base/fault.ts";
import { currentBudget } from "../../json/budget.ts";
import type { JsonValue } from "../../json/value.ts";
import type { Message, Tag } from "../../messages/message.ts";
import { findVersion, type TypeVersion } from "../../registry/registry.ts";
import type { Body, DecodeContext, Payload } from "../codec.ts";
import { likelyType, SPRING_AVRO } from "../hints.ts";
import { schemaOf } from "./schema.ts";
import { schemaToRead, typeNamed } from "./versions.ts";

export function barePayload({ message, bytes }: Body, context: DecodeContext): Payload {
  const tag = springTag(message, context);
  const readAs = (version: TypeVersion): JsonValue => {
    if (tag) checkVersion(tag.version, version, context);
    return schemaToRead(version).read(bytes, 0, context);
  };
  return { message, data: null, tag, readAs };
}

/** For a body with the mark of a framing that it does not have. Unless it is a bare value, `error` says what is wrong. */
export function bareOrFail(body: Body, error: FaultError, context: DecodeContext): Payload {
  const fits = (version: TypeVersion): boolean =>
    version.type.settings.avro?.read !== "single-object" &&
    currentBudget().briefly(() => bareReading(body.bytes, version, context) !== undefined);
  const payload = barePayload(body, context);
  const likely = likelyType(body.message, context);
  const types = likely ? [likely] : (context.registry?.types ?? []);
  if (!types.some(({ versions }) => versions.some(fits))) throw error;
  const readAs = (version: TypeVersion): JsonValue => {
    if (!fits(version)) throw new FaultError(error.fault.code, error.message, error.fault);
    return payload.readAs?.(version) as JsonValue;
  };
  return { ...payload, readAs };
}

/** Undefined when the body is no bare value of the version. */
export function bareReading(
  bytes: Buffer,
  version: TypeVersion,
  context: DecodeContext,
): { data: JsonValue } | undefined {
  const schema = schemaOf(version);
  if (!schema) return undefined;
  try {
    return { data: currentBudget().attempt(() => schema.read(bytes, 0, context)) };
  } catch (thrown) {
    if (thrown instanceof FaultError && thrown.fault.code === "UNDECODABLE") return undefined;
    throw thrown;
  }
}

function springTag({ properties }: Message, { registry }: DecodeContext): Required<Tag> | undefined {
  if (!properties.contentType?.includes("+")) return undefined;
  const [, , name, version] = SPRING_AVRO.exec(properties.contentType) ?? [];
  if (name === undefined || version === undefined) return undefined;
  return { name: (registry && typeNamed(name, registry)) ?? name, version };
}

/** A version that the worker is configured with outranks the content type's; one in a header must agree. */
function checkVersion(stated: string, version: TypeVersion, { options }: DecodeContext): void {
  const { type = "", version: fixed, versionHeader } = options?.tag ?? {};
  if (fixed || versionHeader || type.includes("@") || (findVersion(version.type, stated) ?? version) === version)
    return;
  const message = `The content type says version ${stated}, and the rest of the message says ${version.version}`;
  throw new FaultError("AMBIGUOUS_VERSION", message, {
    remedy: "Set tag.versionHeader or tag.version to what is right, or have the producer state one version.",
  });
}
