import { z } from "zod";
import { formatShape } from "../../base/problems.ts";
import { POINTER_SYNTAX } from "../json/pointer.ts";
import { retryPolicyShape } from "./retry-policy.ts";
import { versionShape } from "./version.ts";

const REGISTRY_FORMAT = 1;

/** What registry.json may set for all types and type.json for one. */
const sharedSettingsShape = z.strictObject({
  assumeVersion: z
    .union([z.enum(["oldest", "newest"]), versionShape], 'expected a version, "oldest" or "newest"')
    .optional()
    .describe("The version of a message that names none: a version, or the oldest or newest that it fits."),
  constants: z
    .record(z.string(), z.union([z.string(), z.number(), z.boolean()], "expected a string, number or boolean"))
    .optional()
    .describe("Values for routing templates and handlers."),
  unknownFields: z
    .enum(["keep", "drop"])
    .optional()
    .describe("Whether fields that the model does not carry are published. They are kept by default."),
  retry: retryPolicyShape.optional().describe("Overrides the worker's retry policy, key by key."),
  compatibility: z
    .enum(["backward", "forward", "full", "backward-transitive", "forward-transitive", "full-transitive", "none"])
    .optional()
    .describe("Which migrations `upcaster check` requires to work; backward-transitive by default."),
  sensitive: z
    .array(z.string().min(1).regex(POINTER_SYNTAX, "expected a JSON Pointer, such as /card/number"))
    .optional()
    .describe("Fields masked in the dashboard, errors and logs. `*` stands for any one key or index."),
});

/** The keys of type.json, apart from those that codecs declare. */
export const typeSettingsShape = sharedSettingsShape.extend({
  $schema: z.string().optional().describe("The JSON Schema that editors check this file with. Upcaster ignores it."),
  name: z.string().min(1).optional().describe("The type's name, when it is not the folder's."),
  description: z.string().optional().describe("A line about the type, shown by `upcaster describe`."),
  aliases: z
    .array(z.union([z.string().min(1), z.int()], "expected a name or a whole number").transform(String))
    .optional()
    .describe("Other names and numeric ids of the type. `OldName@1` also says which version that name means."),
  typeParameters: z
    .array(z.string().min(1))
    .min(1)
    .refine((names) => new Set(names).size === names.length, "expected each name once")
    .optional()
    .describe("Makes the type generic. Its schemas refer to each parameter with `x-type-parameter`."),
  deprecated: z.array(versionShape).optional().describe("Versions that still go through, with a warning."),
  retired: z
    .array(versionShape)
    .optional()
    .describe("Versions that are no longer accepted. Their messages are parked."),
});

export const registrySettingsShape = z.strictObject({
  $schema: z.string().optional().describe("The JSON Schema that editors check this file with. Upcaster ignores it."),
  format: formatShape(REGISTRY_FORMAT),
  extensions: z
    .string()
    .min(1)
    .optional()
    .describe("A module whose default export adds transports, codecs, conventions and operations."),
  namespaces: z
    .array(z.string().min(1))
    .default([])
    .describe("The namespaces to try, in order, for a type name that has none."),
  defaults: sharedSettingsShape.default({}).describe("Settings for every type whose type.json does not give them."),
});

/** The keys that codecs declare. A codec's module adds their types here. */
export interface CodecSettings {
  [key: string]: unknown;
}

export type TypeSettings = z.output<typeof typeSettingsShape> & CodecSettings;
export type TypeSettingsInput = z.input<typeof typeSettingsShape>;
export type RegistrySettings = z.output<typeof registrySettingsShape>;
export type RegistrySettingsInput = z.input<typeof registrySettingsShape>;

export function withDefaults(own: TypeSettings, defaults: RegistrySettings["defaults"]): TypeSettings {
  return {
    ...defaults,
    ...own,
    constants: { ...defaults.constants, ...own.constants },
    retry: { ...defaults.retry, ...own.retry },
  };
}
