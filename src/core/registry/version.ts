import { z } from "zod";

const VERSION_SYNTAX = /^[vV]?\d+(?:[.-]\d+)*$/;

export function isVersion(text: string): boolean {
  return text.length <= 100 && VERSION_SYNTAX.test(text);
}

/** The same text for every spelling of one version: `2`, `v2`, `2.0` and `2-0-0`. */
export function versionKey(version: string): string {
  const numbers = numbersOf(version);
  while (numbers.length > 1 && numbers.at(-1) === 0n) numbers.pop();
  return numbers.join(".");
}

export function compareVersions(left: string, right: string): number {
  const [leftNumbers, rightNumbers] = [numbersOf(left), numbersOf(right)];
  for (let index = 0; index < Math.max(leftNumbers.length, rightNumbers.length); index++) {
    const gap = (leftNumbers[index] ?? 0n) - (rightNumbers[index] ?? 0n);
    if (gap !== 0n) return gap < 0n ? -1 : 1;
  }
  return 0;
}

/** Splits `Name@2`. An `@` that no version follows is part of the name. */
export function splitVersionedName(text: string): { name: string; version?: string } {
  const at = text.lastIndexOf("@");
  const version = text.slice(at + 1);
  return at > 0 && isVersion(version) ? { name: text.slice(0, at), version } : { name: text };
}

function numbersOf(version: string): bigint[] {
  return (version.match(/\d+/g) ?? []).map(BigInt);
}

export const versionShape = z
  .union([z.string(), z.int()], 'expected a version as a string, such as "2" or "1.10.0"')
  .transform(String)
  .refine(isVersion, 'expected a version: numbers such as "2", "1.10.0" or "1-0-2"');
