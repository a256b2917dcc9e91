const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s"{}[\],:]+/g;
/** Indentation grows with the square of the depth. */
const DEEPEST = 64;

/** The tokens of a JSON object or array, each as it is written. Undefined for any other text. */
function tokensOf(text: string): string[] | undefined {
  if (!/^\s*[{[]/.test(text)) return undefined;
  try {
    // Only as a check: its result has lost digits and repeated keys.
    JSON.parse(text.trim());
    return text.match(TOKEN) ?? undefined;
  } catch {
    return undefined;
  }
}

/** The body as the editor shows it. JSON on one line is indented; only white space between its tokens changes. */
export function laidOut(body: string): string {
  const tokens = /[\r\n]/.test(body.trim()) ? undefined : tokensOf(body);
  if (!tokens) return body;
  let [text, depth] = ["", 0];
  const lineAt = (level: number): string => `\n${"  ".repeat(level)}`;
  for (const token of tokens) {
    if (token === "{" || token === "[") text += token + lineAt(++depth);
    else if (token === "}" || token === "]") text += lineAt(--depth) + token;
    else if (token === ",") text += token + lineAt(depth);
    else text += token === ":" ? ": " : token;
    if (depth > DEEPEST) return body;
  }
  return text;
}

/** The body to store for the editor's text. What was one line is one line again, since a consumer may read by lines. */
export function bodyToSave(original: string, typed: string): string {
  const shown = laidOut(original);
  if (typed === shown) return original;
  const tokens = shown === original ? undefined : tokensOf(typed);
  if (tokens) {
    const line = tokens.map((token) => (token.startsWith('"') ? token : token.replace(/\s/g, ""))).join("");
    return original.replace(original.trim(), () => line);
  }
  // A text area turns every line end into LF, so a body that had only CRLF gets it back.
  return original.includes("\r\n") && !/(?<!\r)\n/.test(original) ? typed.replace(/\r?\n/g, "\r\n") : typed;
}
