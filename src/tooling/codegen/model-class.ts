import { docComment } from "./syntax.ts";

/** Stands once in a generated file, which therefore imports no code. */
export const MODEL_HELPERS = `/** Gives a model frozen copies of its fields. A field that the schema does not declare never hides a method. */
function fill(model: object, fields: object): void {
  for (const [key, value] of Object.entries(fields)) {
    if (value === undefined || (key in model && !(key in Object.prototype))) continue;
    Object.defineProperty(model, key, { value: frozenCopy(value), enumerable: true });
  }
  Object.freeze(model);
}

function frozenCopy(value: unknown): unknown {
  if (Array.isArray(value)) return Object.freeze(value.map(frozenCopy));
  if (typeof value !== "object" || value === null || Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.freeze(Object.fromEntries(Object.entries(value).map(([key, member]) => [key, frozenCopy(member)])));
}

function changed<Model extends object>(model: Model, changes: object): Model {
  const fields = Object.fromEntries([...Object.entries(model), ...Object.entries(changes)]);
  return new (Object.getPrototypeOf(model).constructor)(fields);
}

/** Any of the fields. Only an optional one may be undefined, which removes it. */
type Changes<Fields, Keys extends keyof Fields> = { [Key in Keys]: Fields[Key] | ({} extends Pick<Fields, Key> ? undefined : never) };`;

/** The fields come through an interface, which, unlike a class, may have one named `constructor`. */
export function modelClass(name: string, fieldsType: string, fields: readonly string[], description: unknown): string {
  let method = "with";
  while (fields.includes(method)) method += "_";
  return `export interface ${name} extends ${fieldsType} {}
${docComment(description)}export class ${name} {
  /** Lets Upcaster fill instances itself. A subclass must say so again. */
  static readonly passive = "frozen";

  constructor(fields: ${fieldsType}) {
    fill(this, fields);
  }

  /** A copy with some fields changed. */
  ${method}<Keys extends keyof ${fieldsType}>(changes: Changes<${fieldsType}, Keys>): this {
    return changed(this, changes);
  }
}`;
}
