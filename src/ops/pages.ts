import { existsSync, readdirSync, readFileSync } from "node:fs";
import { extname, join, sep } from "node:path";
import type { FastifyInstance } from "fastify";
import { PACKAGE_ROOT } from "../base/package.ts";

const BUILT_DASHBOARD = join(PACKAGE_ROOT, "dist/dashboard");

const MEDIA_TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".svg": "image/svg+xml",
};

/** One route for each built file, so that no request ever names a path on the disk. */
export function addPages(app: FastifyInstance, basePath: string): void {
  if (!existsSync(BUILT_DASHBOARD)) {
    app.get("/", (_request, reply) => reply.code(404).send("The dashboard has not been built; run npm run build."));
    return;
  }
  for (const file of readdirSync(BUILT_DASHBOARD, { recursive: true, encoding: "utf8" })) {
    const type = MEDIA_TYPES[extname(file)];
    if (type === undefined) continue;
    const built = readFileSync(join(BUILT_DASHBOARD, file));
    // Relative addresses would lead outside the prefix when the page is asked for without its trailing slash.
    const content = file === "index.html" && basePath ? built.toString().replaceAll('="./', `="${basePath}/`) : built;
    app.get(file === "index.html" ? "/" : `/${file.replaceAll(sep, "/")}`, (_request, reply) =>
      reply.type(type).send(content),
    );
  }
}
