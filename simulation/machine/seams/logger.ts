import type { Log } from "../../../src/base/log.ts";
import { here } from "../machine.ts";

/** Writes every level to the process's stderr. */
export async function createLog(): Promise<Log> {
  const { self } = here();
  const at =
    (level: string) =>
    (fields: object, message: string): void => {
      self.stderr += `${level}: ${message} ${JSON.stringify(fields)}\n`;
    };
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}
