import { resolve } from "node:path";
import { getOwn } from "../core/json/value.ts";
import { type CoreExtensions, importExtensions, joinedByName, joinedExtensions } from "../core/loading/extensions.ts";
import { extensionsOfFolder } from "../core/loading/folder.ts";
import { BUILT_IN_TRANSPORTS } from "../io/transports/built-in.ts";
import type { Transport } from "../io/transports/transport.ts";
import type { ConfigDocument } from "./config-file.ts";

/** The default export of the module that `extensions` names, in a worker config or in registry.json. */
export interface Extensions extends CoreExtensions {
  transports?: readonly Transport[];
}

/** Those `given` in code, and those of the config's module. Throws a SetupError when that cannot be used. */
export async function extensionsOfConfig(document: ConfigDocument, given: Extensions): Promise<Required<Extensions>> {
  const path = pathAt(document, "extensions");
  const own = (path === undefined ? {} : await importExtensions(path, document.file)) as Extensions;
  return { ...joinedExtensions(given, own), transports: joinedByName(given.transports, own.transports) };
}

/**
 * The transport of that name or, when there is none, the names that there are. The registry's extensions are asked last,
 * so that a command that needs no registry works whatever state the registry is in.
 */
export async function findTransport(
  name: string,
  own: readonly Transport[],
  document: ConfigDocument,
): Promise<Transport | string[]> {
  // Registries could bring their own before Kafka was built in. One that does not load says so when it is loaded.
  const earlier = name === "kafka" ? await transportsOfRegistry(document).catch(() => []) : [];
  const found =
    [...own, ...earlier].find((each) => each.name === name) ?? (await getOwn(BUILT_IN_TRANSPORTS, name)?.());
  if (found) return found;
  const transports = await transportsOfRegistry(document);
  const names = [...Object.keys(BUILT_IN_TRANSPORTS), ...joinedByName(own, transports).map((each) => each.name)];
  return transports.find((each) => each.name === name) ?? names;
}

async function transportsOfRegistry(document: ConfigDocument): Promise<readonly Transport[]> {
  const schemas = pathAt(document, "schemas");
  const ofRegistry = (schemas === undefined ? undefined : await extensionsOfFolder(schemas))?.own?.extensions;
  return (ofRegistry as Extensions | undefined)?.transports ?? [];
}

/** These are needed before the config can be checked, which then reports a value that is no path. */
function pathAt({ value, baseDir }: ConfigDocument, key: "extensions" | "schemas"): string | undefined {
  const written = (value as Record<string, unknown> | null)?.[key];
  return typeof written === "string" && written !== "" ? resolve(baseDir, written) : undefined;
}
