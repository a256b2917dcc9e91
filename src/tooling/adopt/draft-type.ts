import { buildRegistry } from "../../core/loading/build.ts";
import type { CoreExtensions } from "../../core/loading/extensions.ts";
import { type RegistryFiles, sourceFromFiles } from "../../core/loading/files.ts";
import type { Registry } from "../../core/registry/registry.ts";
import { looseSchema } from "../infer/loose.ts";
import type { Tally } from "../infer/tally.ts";
import { jsonFileText } from "../json-text.ts";

const LONGEST_FOLDER = 100;
/** Folders that the registry skips or has a file for, or that Windows refuses. */
const RESERVED = /^(?:examples|node_modules|.*\.json|(?:con|prn|aux|nul|com\d|lpt\d)(?:\..*)?)$/i;

/** A type as the sample shows it. */
export interface DraftType {
  name: string;
  folder: string;
  version: string;
  /** Whether its messages state that version. */
  isVersioned: boolean;
  /** The conventions or places that named it. */
  namedBy: Set<string>;
  tally: Tally;
}

/** A name from a message may hold anything. The folder differs from those `taken` in more than case, and joins them. */
export function folderFor(name: string, taken: Set<string>): string {
  const words = name.match(/[\p{L}\p{N}_][\p{L}\p{N}_-]*/gu) ?? ["type"];
  const plain = [...words.join(".")].slice(0, LONGEST_FOLDER).join("").replace(/\.$/, "");
  const base = RESERVED.test(plain) ? `_${plain}_` : plain;
  let folder = base;
  for (let count = 2; taken.has(folder.toLowerCase()); count++) folder = `${base}-${count}`;
  taken.add(folder.toLowerCase());
  return folder;
}

/** `assumeVersion` keeps messages that state no version at this one when a second is added, which they may fit too. */
export function filesOf(types: readonly DraftType[]): RegistryFiles {
  return Object.fromEntries(
    types.flatMap(({ name, folder, version, namedBy, tally }) => [
      [`${folder}/type.json`, jsonFileText({ ...(name === folder ? {} : { name }), assumeVersion: version })],
      [`${folder}/v${version}.schema.json`, jsonFileText(looseSchema(tally, namedBy.has("symfony")))],
    ]),
  );
}

/** Throws a SetupError. */
export function registryOf(files: RegistryFiles, extensions: CoreExtensions): Registry {
  return buildRegistry(sourceFromFiles(files, new Map(), [], extensions));
}
