import type { OpsSettings } from "../config/ops.ts";

/** With no trailing slash, so empty when there is none. */
export function basePathOf({ basePath = "" }: OpsSettings): string {
  return basePath.replace(/\/$/, "");
}

/** Every route answers with and without the prefix: some proxies strip it, and probes pass no proxy. */
export function withoutBasePath(url: string, basePath: string): string {
  const rest = url.slice(basePath.length);
  if (!url.startsWith(basePath) || !/^([/?]|$)/.test(rest)) return url;
  return rest.startsWith("/") ? rest : `/${rest}`;
}
