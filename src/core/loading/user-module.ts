import type { Jiti } from "jiti";
import { isSandboxed, requireInSandbox } from "./sandboxed-module.ts";

/**
 * Returns an importer for the user's own TypeScript or JavaScript. It needs no build step,
 * and resolves "upcaster" to this very copy, so that `Decimal` is one class on both sides.
 */
export async function createImporter(): Promise<(path: string) => Promise<Record<string, unknown>>> {
  const [{ createJiti }, upcaster] = await Promise.all([import("jiti"), import("../../index.ts")]);
  const jiti: Jiti = createJiti(import.meta.url, { interopDefault: false, virtualModules: { upcaster } });
  if (isSandboxed()) return async (path) => requireInSandbox(path, jiti, upcaster) as Record<string, unknown>;
  return (path) => jiti.import<Record<string, unknown>>(path);
}
