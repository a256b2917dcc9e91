import { FaultError } from "../../../base/fault.ts";
import { currentBudget, OverBudget } from "../../json/budget.ts";
import { settingsFile } from "../../registry/names.ts";
import { type RegisteredType, type TypeVersion, versionedName } from "../../registry/registry.ts";
import type { MessageBody } from "../body.ts";
import type { Body, DecodeContext, Payload } from "../codec.ts";
import { declaredFormat, isLeftToSchemas, likelyVersions } from "../declared.ts";
import { likelyType } from "../hints.ts";
import { jsonCodec } from "../json.ts";
import { loadAvro } from "../schema-languages.ts";
import { type Frame, frameOf } from "./frame.ts";
import { claimsIn, settingsOf } from "./ids.ts";
import { payloadOf, readJson, resolve } from "./reading.ts";

// Bare Avro, and text in UTF-16 or UTF-32, can start with a zero byte too.

/** Whether a body is framed. An error when it reads both with a frame and without, and no setting decides. */
export function judge(body: Body, context: DecodeContext): boolean | FaultError {
  const frame = frameOf(body);
  if (!frame) return false;
  const claims = context.registry && claimsIn(context.registry);
  const claimant = claims?.get(frame.id)?.[0];
  if (frame.isInHeader) {
    const type = likelyType(body.message, context);
    const expectsIds = type ? settingsOf(type) !== undefined : Boolean(claims?.size);
    // JSON needs no id to be read.
    return claimant !== undefined || expectsIds || !works(() => readJson(body, 0, context));
  }
  return claimant ? judgeKnown(body, frame, claimant.type, context) : judgeUnknown(body, frame, context);
}

function judgeKnown(body: Body, frame: Frame, type: RegisteredType, context: DecodeContext): boolean | FaultError {
  const avro = bareAvro(body, context);
  if (!avro && !(mayBeWideText(body) && works(() => jsonCodec.decode(body, context)))) return true;
  const decider = avro?.type ?? type;
  const read = settingsOf(decider)?.read;
  if (read === "framed") return true;
  const readFramed = (): unknown => {
    const framed = resolve(frame, context);
    return (payloadOf(body, framed, context) as Required<Payload>).readAs(framed.version);
  };
  return read !== "bare" && works(readFramed) && ambiguity(frame, avro, decider);
}

function judgeUnknown(body: Body, frame: Frame, context: DecodeContext): boolean | FaultError {
  const type = likelyType(body.message, context);
  const settings = type && settingsOf(type);
  if (settings?.read === "framed" && !mayBeWideText(body)) return true;
  // Registries count from 1, and are far from 2^24.
  if (frame.id === "0" || body.bytes[1] !== 0 || mayBeWideText(body)) return false;
  const avro = bareAvro(body, context);
  if (!avro) return true;
  const own = settingsOf(avro.type);
  return own !== undefined && own.read !== "bare" && ambiguity(frame, avro, avro.type);
}

/** A version that the message may have by its metadata, and of which the whole body is a value. */
function bareAvro({ message, bytes }: Body, context: DecodeContext): TypeVersion | undefined {
  if (declaredFormat(message) !== "avro" && !isLeftToSchemas(message, context)) return undefined;
  const named = likelyVersions(message, context);
  const candidates = named.length > 0 ? [] : (context.options?.tag?.candidates ?? []);
  return [...named, ...candidates.flatMap((name) => context.registry?.find(name)?.type.versions ?? [])].find(
    (version) =>
      version.schemaFile?.path.endsWith(".avsc") && works(() => loadAvro().readBare(bytes, 0, version, context)),
  );
}

/** Whether it has a charset in which the zero is only part of a character. */
function mayBeWideText(body: Body): boolean {
  const { charset } = body as MessageBody;
  return (
    charset !== undefined && /^utf-(?:16|32)be$/i.test(charset) && works(() => body.text()) && body.text()[0] !== "\0"
  );
}

function works(read: () => unknown): boolean {
  try {
    currentBudget().briefly(read);
    return true;
  } catch (thrown) {
    if (thrown instanceof FaultError && !(thrown instanceof OverBudget)) return false;
    throw thrown;
  }
}

function ambiguity({ id }: Frame, avro: TypeVersion | undefined, type: RegisteredType): FaultError {
  const other = avro ? `bare Avro of ${versionedName(avro)}` : "JSON in UTF-16 or UTF-32";
  return new FaultError("UNDECODABLE", `The body may be framed with Confluent's schema id ${id}, or be ${other}`, {
    remedy: `Set confluent.read in ${settingsFile(type)} to "framed" or "bare".`,
  });
}
