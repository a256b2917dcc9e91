import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import type { ConnectionOptions } from "node:tls";
import { z } from "zod";
import { messageOf } from "../base/fault.ts";
import { SetupError } from "../base/problems.ts";

export const tlsShape = z.strictObject({
  ca: z.string().optional().describe("A PEM file of the authorities to trust."),
  cert: z.string().optional().describe("A PEM file of the client's certificate."),
  key: z.string().optional().describe("A PEM file of the client's key."),
  servername: z.string().optional().describe("The name on the server's certificate, when it is not the URL's host."),
});

export function tlsOptions({ servername, ...files }: z.output<typeof tlsShape>, baseDir: string): ConnectionOptions {
  const contents = Object.entries(files).map(([key, file]) => {
    try {
      return [key, readFileSync(resolve(baseDir, file))];
    } catch (error) {
      throw new SetupError([{ file, at: `tls.${key}`, message: messageOf(error) }]);
    }
  });
  return { ...Object.fromEntries(contents), ...(servername && { servername }) };
}
