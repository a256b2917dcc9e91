/** A type name without its assembly, arity or brackets. An array is a `List`. */
export interface TypeName {
  name: string;
  args: TypeName[];
}

export const LONGEST_TYPE_NAME = 4096;
const DEEPEST_ARGUMENT = 8;

const NAME = /[^<>[\],;]+/y;
const ASSEMBLY = /, ?[\p{L}_][\p{L}\p{N}_.-]*(?:, ?\w+=[^,[\]]*)*/uy;
const JVM_ARRAY = /^(\[+)(?:L([^;]+);|([ZCSIJFD]))$/;
const JVM_PRIMITIVES = { Z: "boolean", C: "char", S: "short", I: "int", J: "long", F: "float", D: "double" };

/**
 * Reads `a.Page<a.Order>`, `Order[]`, `[La.Order;`, ``A.Page`1[[A.Order, A]], A, Version=1.0.0.0`` and MassTransit's
 * `A:Page[[A:Order]]`. Undefined for text that is none of these.
 */
export function parseTypeName(text: string): TypeName | undefined {
  if (text.length > LONGEST_TYPE_NAME) return undefined;
  const [, brackets, element, primitive] = JVM_ARRAY.exec(text) ?? [];
  const source = brackets
    ? (element ?? JVM_PRIMITIVES[primitive as keyof typeof JVM_PRIMITIVES]) + "[]".repeat(brackets.length)
    : text;
  const parser = new Parser(source);
  const parsed = parser.qualified(0);
  return parsed && parser.isAtEnd() && depthOf(parsed) <= DEEPEST_ARGUMENT ? parsed : undefined;
}

export function formatTypeName({ name, args }: TypeName): string {
  return args.length === 0 ? name : `${name}<${args.map(formatTypeName).join(",")}>`;
}

function depthOf({ args }: TypeName): number {
  return Math.max(0, ...args.map((arg) => depthOf(arg) + 1));
}

class Parser {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  isAtEnd(): boolean {
    return this.#at === this.#text.length;
  }

  qualified(depth: number): TypeName | undefined {
    const type = this.#type(depth);
    this.#match(ASSEMBLY);
    return type;
  }

  #type(depth: number): TypeName | undefined {
    const name = this.#match(NAME)
      ?.trim()
      .replace(/^\? extends +|`\d+/g, "");
    if (!name || depth > DEEPEST_ARGUMENT) return undefined;
    let args: TypeName[] | undefined = [];
    if (this.#take("<")) args = this.#arguments(">", depth + 1);
    else if (!this.#text.startsWith("[]", this.#at) && this.#take("[")) args = this.#arguments("]", depth + 1);
    if (!args) return undefined;
    let type: TypeName = { name, args };
    for (let level = depth; level <= DEEPEST_ARGUMENT && this.#take("[]"); level++)
      type = { name: "List", args: [type] };
    return type;
  }

  #arguments(closer: string, depth: number): TypeName[] | undefined {
    const args: TypeName[] = [];
    do {
      const isBracketed = this.#take("[");
      const arg = isBracketed ? this.qualified(depth) : this.#type(depth);
      if (!arg || (isBracketed && !this.#take("]"))) return undefined;
      args.push(arg);
    } while (this.#take(","));
    return this.#take(closer) ? args : undefined;
  }

  #take(token: string): boolean {
    let at = this.#at;
    while (this.#text[at] === " ") at++;
    if (!this.#text.startsWith(token, at)) return false;
    this.#at = at + token.length;
    return true;
  }

  #match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.#text)?.[0];
    this.#at += found?.length ?? 0;
    return found;
  }
}
