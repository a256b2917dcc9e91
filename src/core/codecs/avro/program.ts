import type { AvroType } from "./types.ts";

/** JavaScript with one function for each complex type. A schema's names get into it only as `quoted` literals. */
export class Program {
  readonly #constants: unknown[] = [];
  readonly #names = new Map<AvroType, string>();
  readonly #functions: string[] = [];

  /** The variable that holds `value`. */
  constant(value: unknown): string {
    return `k${this.#constants.push(value) - 1}`;
  }

  /** The name of the type's function. `body` is called once, and may ask for that name again. */
  functionFor(type: AvroType, parameters: string, body: () => string): string {
    let name = this.#names.get(type);
    if (name === undefined) {
      name = `f${this.#names.size}`;
      this.#names.set(type, name);
      this.#functions.push(`function ${name}(${parameters}) {\n${body()}\n}`);
    }
    return name;
  }

  /** The value of `expression`, in which and in the functions each of `helpers` is a variable. */
  run<T>(expression: string, helpers: Record<string, unknown>): T {
    const constants = this.#constants.map((_, index) => `const k${index} = k[${index}];`);
    const source = ['"use strict";', ...constants, ...this.#functions, `return ${expression};`].join("\n");
    return new Function("k", ...Object.keys(helpers), source)(this.#constants, ...Object.values(helpers));
  }
}

export function quoted(text: string): string {
  return JSON.stringify(text);
}
