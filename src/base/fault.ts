export const FAULT_CODES = [
  "UNDECODABLE",
  "LIMIT_EXCEEDED",
  "UNTAGGED",
  "UNKNOWN_TYPE",
  "AMBIGUOUS_TYPE",
  "UNKNOWN_VERSION",
  "AMBIGUOUS_VERSION",
  "INVALID",
  "MIGRATION_FAILED",
  "MIGRATED_INVALID",
  "CONSTRUCTION_FAILED",
  "HANDLER_FAILED",
  "PUBLISH_FAILED",
  "CRASH_LOOP",
  "WAITING",
] as const;

export type FaultCode = (typeof FAULT_CODES)[number];

/** Why one message did not go through. Plain data, safe to store as JSON. */
export interface Fault {
  code: FaultCode;
  /** A whole sentence that stands without the other fields. */
  message: string;
  /** The registry's name for the type, or the tag as sent when the registry has none. */
  type?: string;
  /** The version the message was sent at. */
  version?: string;
  /** JSON Pointer to the offending value; empty for the message as a whole. */
  path: string;
  /** The offending value as JSON text, shortened. */
  found?: string;
  expected?: string;
  remedy?: string;
  /** Set when the same message may pass later with nothing changed. */
  retryable?: boolean;
}

export type FaultDetails = Partial<Omit<Fault, "code" | "message">>;

/** Carries a fault out of a codec, operation or model. The pipeline turns it into a result value. */
export class FaultError extends Error {
  override readonly name = "FaultError";
  readonly fault: Fault;

  constructor(code: FaultCode, message: string, details: FaultDetails = {}) {
    // Bad data is routine, and capturing a stack costs more than converting a message.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = stackTraceLimit;
    this.fault = { code, message, ...details, path: details.path ?? "" };
  }
}

/** The fault behind anything thrown; an unforeseen error takes the code of the step that threw it. */
export function faultOf(thrown: unknown, code: FaultCode): Fault {
  return thrown instanceof FaultError ? thrown.fault : { code, message: messageOf(thrown), path: "" };
}

export function messageOf(thrown: unknown): string {
  if (thrown instanceof AggregateError && !thrown.message) return thrown.errors.map(messageOf).join("; ");
  return thrown instanceof Error ? thrown.message : String(thrown);
}
