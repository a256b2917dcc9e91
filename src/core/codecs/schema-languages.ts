import type { TypeVersion } from "../registry/registry.ts";
import { avroFormat } from "./avro/format.ts";
import { type LayoutChange, layoutChanges } from "./layout.ts";
import { protobufFormat } from "./protobuf/format.ts";

type WithSchemaFile = Pick<TypeVersion, "schemaFile">;

// The build turns each `() => …Format` into a `require`; see vite.config.ts.
export const loadAvro = (): typeof avroFormat => avroFormat;
export const loadProtobuf = (): typeof protobufFormat => protobufFormat;

/** Undefined for a version whose schema is in neither language. */
export function languageOf({ schemaFile }: WithSchemaFile): typeof avroFormat | typeof protobufFormat | undefined {
  if (schemaFile?.path.endsWith(".proto")) return loadProtobuf();
  return schemaFile?.path.endsWith(".avsc") ? loadAvro() : undefined;
}

/** What keeps the bytes of `before` from being read as the same data by `after`. None when `before` has no bytes of its own. */
export function wireChanges(before: WithSchemaFile, after: WithSchemaFile): LayoutChange[] {
  const [was, is] = [before, after].map((each) => each.schemaFile && languageOf(each)?.layoutOf(each.schemaFile));
  if (!was) return [];
  if (is && languageOf(before) === languageOf(after)) return layoutChanges(was, is);
  const name = (each: WithSchemaFile): string =>
    languageOf(each) ? (each.schemaFile?.path.endsWith(".proto") ? "Protobuf" : "Avro") : "JSON";
  return [{ path: "", message: `was written as ${name(before)}, and now as ${name(after)}` }];
}
