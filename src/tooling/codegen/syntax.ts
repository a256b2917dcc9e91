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
