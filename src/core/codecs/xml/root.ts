import { headerText, type Message } from "../../messages/message.ts";
import { type Registry, type TypeVersion, versionedName } from "../../registry/registry.ts";
import type { DecodeContext } from "../codec.ts";
import { collectionKindOf } from "./collections.ts";
import { attributeOf, type Element, faultAt, type XmlDocument } from "./document.ts";
import { Marks } from "./marks.ts";
import { DATA_CONTRACT, NSERVICEBUS, qualified, spellingsOf, typeNameOf, unescapeName, XSI } from "./names.ts";
import { layoutOf, placeOf } from "./place.ts";
import type { Style } from "./settings.ts";

// What a document's root says: who wrote it, and which type it is.

export const NSERVICEBUS_TYPES = "NServiceBus.EnclosedMessageTypes";

const versionsByRoot = new WeakMap<Registry, Map<string, TypeVersion[]>>();

/** `declared` is the style in type.json, which counts where the document shows none. */
export function styleOf({ root, elements, declaration }: XmlDocument, { headers }: Message, declared?: Style): Style {
  const declares = (prefix: string, uri: string): boolean =>
    root.declarations.some((each) => each[0] === prefix && each[1] === uri);
  if (
    root.uri.startsWith(NSERVICEBUS) ||
    (root.uri !== "" && headerText(headers, NSERVICEBUS_TYPES) !== undefined && !declares("i", XSI))
  )
    return "nservicebus";
  if (root.uri.startsWith(DATA_CONTRACT) || declares("i", XSI)) return "datacontract";
  const hasNamespaces = root.declarations.length > 0;
  if (!hasNamespaces) {
    if (declared === "xstream" || headerText(headers, "axon-message-type") !== undefined) return "xstream";
    const showsXStream = (element: Element): boolean =>
      /^[a-z][\w.]*\.[A-Z]/.test(element.local) || attributeOf(element, "", "reference")?.startsWith("../") === true;
    if (declared !== "plain" && declaration?.standalone === undefined && elements.some(showsXStream)) return "xstream";
  }
  if (declared && declared !== "xstream" && (hasNamespaces || declared === "jaxb")) return declared;
  return declaration?.standalone === "yes" ? "jaxb" : "plain";
}

export function marksFor(document: XmlDocument, message: Message, version: TypeVersion): Marks {
  const place = placeOf(version);
  const hasIdElement = document.root.children.some(({ local }) => local === "id");
  const isIdData =
    place.fields.has("@id") || place.field("id").hint.attribute || (place.fields.get("id") && !hasIdElement);
  return new Marks(document, styleOf(document, message, layoutOf(version).style), isIdData);
}

/** The root as type.json or the schema's `xml` keyword describe it. */
export function declaredRoot(version: TypeVersion): { name?: string; namespace?: string; prefix?: string } {
  if (version.type.generic) return {};
  const [layout, hint] = [layoutOf(version), placeOf(version).typeHint];
  return {
    name: layout.name ?? hint.name,
    namespace: layout.namespace ?? hint.namespace,
    prefix: layout.prefix ?? hint.prefix,
  };
}

/** The name of the type of `element`, which is the root or a message in NServiceBus's wrapper. */
export function tagOf(
  element: Element,
  marks: Marks,
  message: Message,
  { registry, options }: DecodeContext,
): string | undefined {
  const { style, document } = marks;
  const type = marks.typeOf(element);
  const own = typeNameOf(element, style, registry);
  if (!registry) return own;
  const bases = document.root.declarations.flatMap(([prefix, uri]) => (/^baseType\d*$/.test(prefix) ? uri : []));
  // An alias such as `Order@1` says more than a root that all versions share.
  const [declared, alias] = [declaredName(element, style, registry), registry.resolve(own)];
  const known = [
    type ? typeNameOf(type, style, registry) : [],
    declared === undefined || (alias?.version !== undefined && alias.type.name === declared) ? [] : declared,
    own,
    ...bases,
    listName(element, style, registry) ?? [],
  ]
    .flat()
    .find((name) => registry.resolve(name));
  // A body that names a type outranks its file's name, which may yet have the version.
  const byFile = nameInFile(message.properties.fileName, registry);
  const lookup = known === undefined ? undefined : registry.resolve(known);
  if (byFile && (!lookup || (lookup.version === undefined && lookup.type === registry.find(byFile)?.type)))
    return byFile;
  return known ?? (options?.tag?.candidates ? undefined : own);
}

function nameInFile(fileName: string | undefined, registry: Registry): string | undefined {
  const parts = fileName?.replace(/\.xml(?:\.(?:gz|zip|br))?$/i, "").split(".") ?? [];
  for (; parts.length > 0; parts.pop()) {
    const lookup = registry.find(parts.join("."));
    const isKnown =
      lookup?.version === undefined || lookup.type.versions.some(({ version }) => version === lookup.version);
    if (lookup && (isKnown || !/@.*\./.test(parts.join(".")))) return parts.join(".");
  }
  return undefined;
}

/** With its version, when the root is that of one among several. */
function declaredName({ uri, local }: Element, style: Style, registry: Registry): string | undefined {
  let index = versionsByRoot.get(registry);
  if (!index) {
    index = new Map();
    for (const version of registry.types.flatMap(({ versions }) => versions)) {
      if (!version.type.settings.xml && version.schema.keywords.xml === undefined) continue;
      const { name, namespace } = declaredRoot(version);
      const key = qualified(namespace ?? "*", name ?? defaultRootName(version));
      if (name ?? namespace) index.set(key, [...(index.get(key) ?? []), version]);
    }
    versionsByRoot.set(registry, index);
  }
  const name = unescapeName(local, style);
  const [first, ...others] = index.get(qualified(uri, name)) ?? index.get(qualified("*", name)) ?? [];
  if (!first || others.some(({ type }) => type !== first.type)) return undefined;
  const describesAll = first.type.versions.every((each) => declaredRoot(each).name ?? declaredRoot(each).namespace);
  return others.length === 0 && describesAll && first.type.versions.length > 1 ? versionedName(first) : first.type.name;
}

/** In a namespace, a root goes by the last part of its type's name. */
export function defaultRootName({ type }: TypeVersion): string {
  return type.name.split(/[.\\/:]/).at(-1) as string;
}

/** For .NET's `ArrayOfOrder` and XStream's `list`. */
function listName({ local, children }: Element, style: Style, registry: Registry): string | undefined {
  if (collectionKindOf(local) !== "list") return undefined;
  const names = new Set(children.map((child) => typeNameOf(child, style, registry)));
  const [name = local.replace(/^ArrayOf|-array$/, "")] = names;
  return names.size <= 1 ? `List<${name}>` : undefined;
}

/** Two roots that differ by namespace are different things. Throws a FaultError. */
export function checkNamespace(
  element: Element,
  marks: Marks,
  version: TypeVersion,
  registry: Registry | undefined,
): void {
  const { namespace } = declaredRoot(version);
  if (namespace === undefined || element.uri === "" || element.uri === namespace) return;
  const spellings = spellingsOf(element, marks.style).slice(0, -1);
  if (spellings.some((name) => registry?.resolve(name)?.type === version.type)) return;
  throw faultAt(
    marks.document.source,
    element.start,
    `The XML root is not in the namespace of ${versionedName(version)}`,
    {
      expected: namespace,
      remedy: `If it is the same type, add the root's name as {NAMESPACE}NAME to "aliases" in ${version.type.folder}/type.json.`,
    },
  );
}
