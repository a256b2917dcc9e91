import type { Problem } from "../../../base/problems.ts";
import { settingsFile } from "../../registry/names.ts";
import {
  findVersion,
  type RegisteredType,
  type Registry,
  type TypeVersion,
  versionedName,
} from "../../registry/registry.ts";
import { loadProtobuf } from "../schema-languages.ts";
import { type ConfluentSettings, confluentKey } from "./settings.ts";

// An id is in decimal digits, or is a GUID.

const settingsByType = new WeakMap<RegisteredType, ConfluentSettings | undefined>();
const claimsByRegistry = new WeakMap<Registry, Map<string, TypeVersion[]>>();
const idsByVersion = new WeakMap<TypeVersion, string[]>();

/** Undefined also when the key belongs to a user's codec, and has another shape. */
export function settingsOf(type: RegisteredType): ConfluentSettings | undefined {
  if (!settingsByType.has(type)) settingsByType.set(type, confluentKey.safeParse(type.settings.confluent).data);
  return settingsByType.get(type);
}

/** The numbers come first, from low to high. */
export function idsOf(version: TypeVersion): readonly string[] {
  let ids = idsByVersion.get(version);
  if (!ids) {
    const all = Object.entries(settingsOf(version.type)?.ids ?? {});
    ids = all.flatMap(([id, written]) => (findVersion(version.type, written) === version ? id : []));
    idsByVersion.set(version, ids);
  }
  return ids;
}

/** The versions that have each id. Several share one only as different messages of one .proto. */
export function claimsIn(registry: Registry): ReadonlyMap<string, readonly TypeVersion[]> {
  let claims = claimsByRegistry.get(registry);
  if (!claims) {
    claims = new Map();
    for (const version of registry.types.flatMap(({ versions }) => versions))
      for (const id of idsOf(version)) claims.set(id, [...(claims.get(id) ?? []), version]);
    claimsByRegistry.set(registry, claims);
  }
  return claims;
}

/** The position of its message in its file, and in each message around it. Undefined unless it is Protobuf. */
export function indexesOf(version: TypeVersion): readonly number[] | undefined {
  return version.schemaFile?.path.endsWith(".proto") ? loadProtobuf().messageOf(version).indexes : undefined;
}

/** Adds to `problems` each id that stands for no version, or for several. */
export function checkIds(registry: Registry, problems: Problem[]): void {
  const report = (type: RegisteredType, id: string, message: string): number =>
    problems.push({ file: settingsFile(type), at: `confluent.ids.${id}`, message });
  for (const type of registry.types) {
    for (const [id, version] of Object.entries(settingsOf(type)?.ids ?? {}))
      if (!findVersion(type, version)) report(type, id, `${type.name} has no version ${version}`);
  }
  const isBroken = ({ schemaFile }: TypeVersion): boolean => problems.some(({ file }) => file === schemaFile?.path);
  for (const [id, all] of claimsIn(registry)) {
    const versions = all.length > 1 ? all.filter((version) => !isBroken(version)) : [];
    const places = versions.map((version) => indexesOf(version)?.join());
    for (const [at, { type }] of versions.entries()) {
      const other = places.findIndex((place) => !place || !places[at] || place === places[at]);
      if (other < at)
        report(type, id, `is an id of ${versionedName(versions[other] as TypeVersion)} too; take it from one of them`);
    }
  }
}
