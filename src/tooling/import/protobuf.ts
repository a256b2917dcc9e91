import { createHash } from "node:crypto";
import protobuf, { type Namespace, type Type } from "protobufjs";
import { messageOf } from "../../base/fault.ts";
import { lastSegment } from "../../base/suggest.ts";
import { ImportError } from "./references.ts";
import { closureOf, type Linked, type Offer, SHARED_FOLDER } from "./source.ts";

/** Matches comments and other strings too, so that an import is not found inside one. */
const IMPORT = /\b(import\s*(?:(?:public|weak)\s*)?)(["'])(.*?)\2|\/\/.*|\/\*[\s\S]*?\*\/|"(?:[^"\\\n]|\\.)*"/g;

/** Whether it is one of the files that every registry knows. */
export function isGoogles(path: string): boolean {
  return path.startsWith("google/protobuf/");
}

export function importsIn(text: string): string[] {
  return Array.from(text.matchAll(IMPORT)).flatMap(([, , , path]) => path ?? []);
}

/**
 * A .proto and the files that it imports. Each of those is named after its content, so that versions can import
 * different editions of one file. Throws an ImportError.
 */
export function protobufSchema(
  root: Linked,
  typeName: string,
  note: (message: string) => void,
): Pick<Offer, "schema" | "native"> {
  const pathOf = (linked: Linked): string => {
    const texts = closureOf(linked).map(({ text }) => withLineFeeds(text));
    const digest = createHash("sha256").update(JSON.stringify(texts)).digest("hex").slice(0, 12);
    const stem = linked.name.replace(/^.*[/\\]|\.proto$/gs, "").replace(/\W+/g, "_");
    // The prefix keeps it from looking like a version's file, or a hidden one.
    return `${SHARED_FOLDER}/${/^[a-uw-z]/i.test(stem) ? "" : "_"}${stem.slice(0, 60)}-${digest}.proto`;
  };
  const [, ...parts] = closureOf(root);
  const paths = new Map(parts.map((linked) => [linked, pathOf(linked)]));
  const redirected = ({ text, imports }: Linked): string =>
    withLineFeeds(text).replace(IMPORT, (all, start, _quote, name) => {
      const path = paths.get(imports.get(name) as Linked);
      return path === undefined ? all : `${start}"${path}"`;
    });
  const shared = Object.fromEntries(Array.from(paths, ([linked, path]) => [path, redirected(linked)]));
  return { schema: redirected(root), native: { suffix: ".proto", shared, message: messageIn(root, typeName, note) } };
}

function withLineFeeds(text: string): string {
  return text.replace(/\r\n?/g, "\n");
}

/** Which of several messages the type is: the one named like it, or else the first that no other one holds. */
function messageIn(
  { name: file, text }: Linked,
  typeName: string,
  note: (message: string) => void,
): string | undefined {
  let parsed: protobuf.IParserResult;
  try {
    parsed = protobuf.parse(text, new protobuf.Root(), { keepCase: true });
  } catch (thrown) {
    throw new ImportError(`${file} cannot be read: ${messageOf(thrown)}`);
  }
  const messages = messagesIn(parsed.package ? (parsed.root.lookup(parsed.package) as Namespace) : parsed.root);
  if (messages.length < 2) return undefined;
  const fieldTypes = (message: Type): string[] => [
    ...message.fieldsArray.map(({ type }) => lastSegment(type)),
    ...messagesIn(message).flatMap(fieldTypes),
  ];
  const held = new Set(messages.flatMap((message) => fieldTypes(message).filter((type) => type !== message.name)));
  const outermost = messages.filter(({ name }) => !held.has(name));
  const named = messages.find(({ name }) => name === lastSegment(typeName));
  const chosen = (named ?? outermost[0] ?? messages[0]) as Type;
  if (!named && outermost.length !== 1)
    note(`has several messages, and ${chosen.name} is taken; protobuf in its type.json can name another`);
  return chosen.fullName.slice(1);
}

function messagesIn({ nestedArray }: Namespace): Type[] {
  return nestedArray.filter((each) => each instanceof protobuf.Type);
}
