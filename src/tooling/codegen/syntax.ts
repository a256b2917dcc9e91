/** Names that the generated file uses itself, or that a class should not hide. */
const RESERVED = [
  ...[
    "Array",
    "BigInt",
    "Boolean",
    "BuiltBy",
    "Changes",
    "Date",
    "Decimal",
    "Error",
    "Function",
    "Infinity",
    "Inputs",
    "JSON",
  ],
  ...["Map", "NaN", "Number", "Object", "Objects", "Pick", "Promise", "Record", "Reflect", "Set", "String", "Symbol"],
];

/** Hands out identifiers, each once. */
export class Identifiers {
  readonly #taken = new Set(RESERVED);

  claim(wanted: string): string {
    let name = wanted;
    for (let count = 2; this.#taken.has(name); count++) name = `${wanted}_${count}`;
    this.#taken.add(name);
    return name;
  }
}

/** Never a keyword, since those are in lower case. */
export function pascalCase(text: string): string {
  const words = text.normalize("NFC").match(/(?:(?=\p{ID_Continue})[\p{L}\p{M}\p{Nd}])+/gu) ?? [];
  const name = words.map((word) => word.replace(/^./u, (first) => first.toUpperCase())).join("");
  return /^\p{ID_Start}/u.test(name) ? name : `_${name}`;
}

export function quoted(text: string): string {
  return JSON.stringify(text).replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, (char) => {
    return `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

export function propertyName(key: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(key) ? key : quoted(key);
}

/** A doc comment and its line end, or nothing. The text can neither end it nor direct the compiler. */
export function docComment(text: unknown): string {
  if (typeof text !== "string" || text.trim() === "") return "";
  const line = text.replace(/[\s\p{Cc}]+/gu, " ").trim();
  return `/** ${line.replaceAll("*/", "*\\/").replace(/(^|[\s*/])@/g, "$1\\@")} */\n`;
}

export function indented(text: string): string {
  return text.replace(/^(?=.)/gm, "  ");
}
