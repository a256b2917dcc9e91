import { messageOf } from "../../base/fault.ts";
import { type Problem, SetupError } from "../../base/problems.ts";
import { didYouMean } from "../../base/suggest.ts";
import { asyncMembers } from "../../base/synchronous.ts";
import type { Codec } from "../codecs/codec.ts";
import type { ProducerConvention } from "../conventions/convention.ts";
import type { Operation } from "../migrations/operation.ts";
import type { Registry } from "../registry/registry.ts";
import { createImporter } from "./user-module.ts";

/** The extensions that decide how a message is read and migrated. Each is asked before the built-in ones. */
export interface CoreExtensions {
  /** Body formats of your own. */
  codecs?: readonly Codec[];
  /** Conventions of your own producers. */
  producers?: readonly ProducerConvention[];
  /** Migration operations of your own. */
  operations?: readonly Operation[];
}

/** A module's default export. The core does not look inside a transport. */
export interface ExtensionModule extends CoreExtensions {
  transports?: readonly { name: string }[];
}

/** What a registry was built with. `own` is the part from the module that its registry.json names. */
export interface RegistryExtensions extends CoreExtensions {
  own?: { file: string; extensions: ExtensionModule };
}

const REQUIRED_MEMBERS: Readonly<Record<string, readonly string[]>> = {
  transports: ["sourceOptions", "destinationOptions", "createSource", "createDestination"],
  codecs: ["mediaTypes", "recognises", "decode"],
  producers: ["read"],
  operations: ["fields", "compile"],
};

const byRegistry = new WeakMap<Registry<unknown>, RegistryExtensions>();

export function extensionsOf(registry: Registry<unknown>): RegistryExtensions {
  return byRegistry.get(registry) ?? {};
}

export function attachExtensions(registry: Registry<unknown>, extensions: RegistryExtensions): void {
  byRegistry.set(registry, extensions);
}

/** Those of `first`, and those of `second` with other names. So a config and its registry may name one module. */
export function joinedByName<Item extends { name: string }>(
  first: readonly Item[] = [],
  second: readonly Item[] = [],
): Item[] {
  return [...first, ...second.filter(({ name }) => !first.some((each) => each.name === name))];
}

export function joinedExtensions(first: CoreExtensions, second: CoreExtensions): Required<CoreExtensions> {
  return {
    codecs: joinedByName(first.codecs, second.codecs),
    producers: joinedByName(first.producers, second.producers),
    operations: joinedByName(first.operations, second.operations),
  };
}

/** `namedIn` is the file with the `extensions` key. Throws a SetupError that lists all that is wrong with the module. */
export async function importExtensions(path: string, namedIn: string): Promise<ExtensionModule> {
  let mistakes: string[];
  try {
    const imported = await (await createImporter())(path);
    // `module.exports = {…}` has no default export.
    const exported = imported.default ?? (path.endsWith(".cjs") ? imported : undefined);
    mistakes = mistakesIn(exported);
    if (mistakes.length === 0) return exported as ExtensionModule;
  } catch (error) {
    mistakes = [messageOf(error).replace(/\nRequire stack:.*/s, "")];
  }
  throw new SetupError(
    mistakes.map(
      (mistake): Problem => ({ file: namedIn, at: "extensions", message: `cannot use ${path}: ${mistake}` }),
    ),
  );
}

function mistakesIn(exported: unknown): string[] {
  const kinds = Object.keys(REQUIRED_MEMBERS);
  if (typeof exported !== "object" || exported === null || Array.isArray(exported))
    return [`its default export must be an object with any of ${kinds.join(", ")}`];
  return Object.entries(exported).flatMap(([kind, items]) => {
    if (!kinds.includes(kind)) return `"${kind}" is not one of ${kinds.join(", ")}.${didYouMean(kind, kinds)}`;
    if (!Array.isArray(items)) return items === undefined ? [] : `${kind} must be a list`;
    return items.flatMap((item, index) => {
      const missing = ["name", ...(REQUIRED_MEMBERS[kind] ?? [])].filter((member) => !item?.[member]);
      if (missing.length > 0) return `${kind}[${index}] lacks ${missing.join(", ")}`;
      const waiting = kind === "transports" ? [] : asyncMembers(item);
      if (waiting.length > 0) return `${kind}[${index}].${waiting.join(", ")} must not be async`;
      return items.findIndex((each) => each?.name === item.name) < index ? `two ${kind} are named "${item.name}"` : [];
    });
  });
}
