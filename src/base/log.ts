/** The part of pino's interface that Upcaster uses, so any logger of that shape will do. */
export interface Log {
  debug(fields: object, message: string): void;
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
}

export const SILENT_LOG: Log = { debug() {}, info() {}, warn() {}, error() {} };

/** A URL that is safe to log: no credentials and no query. */
export function redactUrl(url: string): string {
  return url.replace(/\/\/.*@/s, "//").replace(/\?.*/s, "");
}
