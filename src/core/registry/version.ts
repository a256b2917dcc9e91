import { z } from "zod";

/** Regular expressions, as text. A pre-release starts with a letter, since `1-0-2` is three numbers. */
export const VERSION_NUMBERS = String.raw`\d+(?:[.-]\d+)*`;
export const PRE_RELEASE = String.raw`-[A-Za-z][A-Za-z\d-]*(?:\.[A-Za-z\d-]+)*`;

const VERSION_SYNTAX = new RegExp(`^[vV]?${VERSION_NUMBERS}(?:${PRE_RELEASE})?$`);

export function isVersion(text: string): boolean {
  return text.length <= 100 && VERSION_SYNTAX.test(text);
}

/** Parts `1.0.0-rc.1` into `1.0.0` and `-rc.1`. The suffix is empty when there is none. */
export function splitPreRelease(version: string): [numbers: string, suffix: string] {
  const at = version.search(/-[A-Za-z]/);
  return at < 0 ? [version, ""] : [version.slice(0, at), version.slice(at)];
}

export function isPreRelease(text: string): boolean {
  return splitPreRelease(text)[1] !== "" && isVersion(text);
}

/** The same text for every spelling of one version: `2`, `v2`, `2.0` and `2-0-0`. */
export function versionKey(version: string): string {
  const [numbers, labels] = partsOf(version);
  while (numbers.length > 1 && numbers.at(-1) === 0n) numbers.pop();
  return numbers.join(".") + (labels.length > 0 ? `-${labels.join(".")}` : "");
}

/** By the numbers, and then as Semantic Versioning orders pre-releases. */
export function compareVersions(left: string, right: string): number {
  const [[leftNumbers, leftLabels], [rightNumbers, rightLabels]] = [partsOf(left), partsOf(right)];
  for (let index = 0; index < Math.max(leftNumbers.length, rightNumbers.length); index++) {
    const gap = (leftNumbers[index] ?? 0n) - (rightNumbers[index] ?? 0n);
    if (gap !== 0n) return gap < 0n ? -1 : 1;
  }
  if (leftLabels.length === 0 || rightLabels.length === 0) return Math.sign(rightLabels.length - leftLabels.length);
  for (const [index, label] of leftLabels.entries()) {
    const other = rightLabels[index];
    if (other === undefined) return 1;
    if (typeof label !== typeof other) return typeof label === "bigint" ? -1 : 1;
    if (label !== other) return label < other ? -1 : 1;
  }
  return leftLabels.length < rightLabels.length ? -1 : 0;
}

/** Splits `Name@2`. An `@` that no version follows is part of the name. */
export function splitVersionedName(text: string): { name: string; version?: string } {
  const at = text.lastIndexOf("@");
  const version = text.slice(at + 1);
  return at > 0 && isVersion(version) ? { name: text.slice(0, at), version } : { name: text };
}

function partsOf(version: string): [numbers: bigint[], labels: (bigint | string)[]] {
  const [numbers, suffix] = splitPreRelease(version);
  const labels = suffix === "" ? [] : suffix.slice(1).split(".");
  return [(numbers.match(/\d+/g) ?? []).map(BigInt), labels.map((each) => (/^\d+$/.test(each) ? BigInt(each) : each))];
}

export const versionShape = z
  .union([z.string(), z.int()], 'expected a version as a string, such as "2" or "1.10.0"')
  .transform(String)
  .refine(isVersion, 'expected a version: numbers such as "2", "1.10.0", "1-0-2" or "2.0.0-rc.1"');
