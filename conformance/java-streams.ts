import type { Finding } from "./finding.ts";

export async function checkJavaStreams(_dataDir: string): Promise<Finding[]> {
  return [];
}
