import type { Finding } from "./finding.ts";

export async function checkSchemaDiffs(_dataDir: string): Promise<Finding[]> {
  return [];
}
