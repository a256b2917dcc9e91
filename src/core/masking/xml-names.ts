import { xmlKey } from "../codecs/xml/settings.ts";
import { formatPointer } from "../json/pointer.ts";
import { isJsonObject } from "../json/value.ts";
import type { TypeVersion } from "../registry/registry.ts";
import { sameValueNodes } from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";
import { membersOf } from "./schema-marks.ts";

/** The paths as the version's XML has them, which is how they stand in a document that is read as no type, or as another. */
export function xmlPathsOf({ type, schema }: TypeVersion, paths: readonly (readonly string[])[]): string[][] {
  const { fields, versions = {} } = xmlKey.safeParse(type.settings.xml).data ?? {};
  const layouts = [fields, ...Object.values(versions).map((own) => ({ ...fields, ...own.fields }))];
  return layouts.flatMap((layout) =>
    paths.flatMap((keys) => {
      const nameAt = (path: string[]): string | undefined =>
        layout?.[formatPointer(path)]?.name ?? nameIn(path.reduce(below, [schema]));
      const own = keys.map((key, at) => (key === "*" ? key : (nameAt(keys.slice(0, at + 1)) ?? key)));
      // A list with no wrapper has only the name of its items.
      return [own, own.map((name, at) => (name === "*" ? name : (nameAt([...keys.slice(0, at + 1), "*"]) ?? name)))];
    }),
  );
}

function below(nodes: SchemaNode[], key: string): SchemaNode[] {
  const members = sameValueNodes(nodes).flatMap(membersOf);
  return members.flatMap(([name, node]) => (name === key ? node : []));
}

function nameIn(nodes: SchemaNode[]): string | undefined {
  const names = nodes.map(({ keywords: { xml } }) => (isJsonObject(xml) ? xml.name : undefined));
  return names.find((name) => typeof name === "string");
}
