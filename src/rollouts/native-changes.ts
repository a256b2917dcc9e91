import { languageOf, wireChanges } from "../core/codecs/schema-languages.ts";
import { differences } from "../core/inspection/differences.ts";
import type { Difference } from "../core/inspection/inspection.ts";
import type { VersionSource } from "../core/loading/build.ts";
import { type RegistryFiles, sourceFromFiles } from "../core/loading/files.ts";
import { NO_MASK } from "../core/masking/mask.ts";
import { isNativeFile } from "../core/schemas/native.ts";

/** How each `Name@version` with a .proto or .avsc differs, be it by its own file, a shared one or its settings. */
export function nativeChanges(before: RegistryFiles, after: RegistryFiles): Map<string, Difference[]> {
  const changes = new Map<string, Difference[]>();
  const [old, next] = [nativeVersions(before), nativeVersions(after)];
  for (const [subject, is] of next) {
    const was = old.get(subject);
    if (!was) continue;
    const inBytes = wireChanges({ schemaFile: was.file }, { schemaFile: is.file });
    const found = [
      ...inBytes.map(({ path, message }) => ({ path: `(bytes)${path}`, after: message })),
      ...differences(was.schema, is.schema, NO_MASK),
    ];
    if (found.length > 0) changes.set(subject, found);
  }
  return changes;
}

function nativeVersions(files: RegistryFiles): Map<string, VersionSource> {
  const hasAny = Object.keys(files).some((file) => isNativeFile(file));
  const versions = hasAny ? sourceFromFiles(files, new Map(), []).types.flatMap((type) => type.versions) : [];
  return new Map(
    versions.flatMap((version): [string, VersionSource][] => {
      const { file, schema } = version;
      // One that only a codec of the user's own can read stands as `true`.
      const isRead = file && languageOf({ schemaFile: file }) && schema !== true;
      return isRead ? [[`${file.typeName}@${file.version}`, version]] : [];
    }),
  );
}
