import { FaultError } from "../../../base/fault.ts";
import { currentBudget, OverBudget } from "../../json/budget.ts";
import { isJsonObject, type JsonValue } from "../../json/value.ts";
import type { Tag } from "../../messages/message.ts";
import type { TypeVersion } from "../../registry/registry.ts";
import { splitVersionedName } from "../../registry/version.ts";
import type { Codec, DecodeContext, Payload } from "../codec.ts";
import { announcedType } from "../hints.ts";
import { javaKey } from "../settings.ts";
import { ClassBindings } from "./bindings.ts";
import { JavaConversion } from "./conversion.ts";
import { dropsOf } from "./drops.ts";
import { Container, type Content, JavaEnum } from "./graph.ts";
import { parseStream } from "./parser.ts";

export const javaCodec: Codec = {
  name: "java",
  typeKeys: { java: javaKey },
  mediaTypes: ["application/x-java-serialized-object"],
  recognises: ({ bytes }) => isJavaStream(bytes),
  decode({ bytes, message }, context): Payload[] {
    const { limits, registry } = context;
    const bindings = new ClassBindings(bytes, context);
    const contents = parseStream(bytes, limits, bindings.omitsFields);
    if (contents.length === 0) {
      throw new FaultError("UNDECODABLE", "The Java serialization stream is only a header, with no object", {
        remedy: "Have the producer flush its ObjectOutputStream before it takes the bytes.",
      });
    }
    const [root] = contents;
    const convert = (conversion: JavaConversion): JsonValue =>
      contents.length === 1 ? conversion.value(root as Content) : conversion.list(contents);
    const readAs = (version: TypeVersion): JsonValue =>
      convert(new JavaConversion(bindings, limits, "exact", dropsOf(version)));

    const rootClass =
      contents.length === 1 && (root instanceof Container || root instanceof JavaEnum) ? root.type : undefined;
    const tagFor = (data: JsonValue): Tag => {
      const own = rootClass && registry?.resolve(rootClass.name)?.type;
      const generic = registry && !own && (!rootClass || bindings.handlingOf(rootClass).isOnlyJdk) && genericName(data);
      if (generic || !rootClass)
        return { name: generic || (typeof data === "string" ? "java.lang.String" : "java.lang.Object") };
      return { name: rootClass.name, version: bindings.versionOf(rootClass, announcedType(message, context) ?? own) };
    };
    if (!bindings.hasDrops) {
      try {
        const conversion = new JavaConversion(bindings, limits, context.inspect ? "inspect" : "exact");
        const data = currentBudget(limits).attempt(() => convert(conversion));
        const serialVersionUID = rootClass && !registry ? String(bindings.uidOf(rootClass)) : undefined;
        return [{ message, data, tag: tagFor(data), serialVersionUID }];
      } catch (thrown) {
        if (!registry || thrown instanceof OverBudget) throw thrown;
      }
    }
    // What is dropped, and so whether the stream can be read at all, depends on the type and version.
    const data = sketch(convert, bindings, context);
    return [{ message, data, tag: tagFor(data), readAs }];
  },
};

/** `List<Order>` or `Map<String, Order>`, when all members are of one class. */
function genericName(data: JsonValue): string | undefined {
  const members = Array.isArray(data) ? data : isJsonObject(data) ? Object.values(data) : [];
  const tags = new Set(
    members.filter((member) => member !== null).map((member) => isJsonObject(member) && member["@class"]),
  );
  const [tag] = tags;
  if (tags.size !== 1 || typeof tag !== "string") return undefined;
  const { name } = splitVersionedName(tag);
  return Array.isArray(data) ? `List<${name}>` : `Map<String, ${name}>`;
}

export function isJavaStream(bytes: Buffer): boolean {
  return bytes[0] === 0xac && bytes[1] === 0xed;
}

function sketch(
  convert: (conversion: JavaConversion) => JsonValue,
  bindings: ClassBindings,
  { limits }: DecodeContext,
): JsonValue {
  try {
    return currentBudget(limits).sketch(() => convert(new JavaConversion(bindings, limits, "sketch")));
  } catch {
    // `readAs` meets the same fault, unless it lies in a dropped field.
    return null;
  }
}
