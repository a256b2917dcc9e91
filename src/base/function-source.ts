// What only the source text says of a user's function.

export type Class = new (data?: unknown) => object;

export function isClass(code: object): code is Class {
  return /^class\b/.test(sourceOf(code));
}

/** `length` is 0 for an inherited constructor and for defaulted parameters, so the source decides those. */
export function takesArguments(construct: unknown): boolean {
  if (typeof construct !== "function") return false;
  const hasParameter = construct.length > 0 || /\bconstructor\s*\(\s*[^\s)]/.test(sourceOf(construct));
  return hasParameter || takesArguments(Object.getPrototypeOf(construct));
}

function sourceOf(code: object): string {
  return Function.prototype.toString.call(code);
}
