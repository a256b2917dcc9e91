import type { MessageType } from "./model.ts";

/** The only way that a name from a schema gets into code. */
export const literal = JSON.stringify;

/** Generated functions, one for each message that is met, which may call each other. */
export class Program {
  readonly #names = new Map<MessageType, string>();
  readonly #constants = new Map<unknown, string>();
  readonly #functions: string[] = [];

  /** The name in the code for a value from outside it. */
  constant(value: unknown): string {
    return nameIn(this.#constants, value, "k");
  }

  functionFor(message: MessageType): string {
    return nameIn(this.#names, message, "m");
  }

  /** Adds a function of no message, and gives its name. `code` starts with its parameters. */
  add(code: string): string {
    const name = `f${this.#functions.length}`;
    this.#functions.push(`function ${name}${code}`);
    return name;
  }

  /** The function of `root`. `codeOf` gives that of a message, from its parameters on. */
  build<T>(root: MessageType, codeOf: (message: MessageType) => string): T {
    const first = this.functionFor(root);
    for (const [message, name] of this.#names) {
      const code = codeOf(message);
      this.#functions.push(`function ${name}${code}`);
    }
    const constants = [...this.#constants.values()].map((name, at) => `const ${name} = constants[${at}];`);
    const source = ['"use strict";', ...constants, ...this.#functions, `return ${first};`].join("\n");
    return new Function("constants", source)([...this.#constants.keys()]);
  }
}

function nameIn<T>(names: Map<T, string>, named: T, prefix: string): string {
  if (!names.has(named)) names.set(named, prefix + names.size);
  return names.get(named) as string;
}
