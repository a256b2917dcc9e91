import { distance } from "fastest-levenshtein";

const MOST_SUGGESTIONS = 3;
const LONGEST_NAME = 200;

/** ` Did you mean "x"?` for the known names nearest to `name`, or nothing when none is near. */
export function didYouMean(name: string, known: Iterable<string>): string {
  if (name.length > LONGEST_NAME) return "";
  const wanted = name.toLowerCase();
  const wantedEnd = lastSegment(wanted);
  const tolerance = Math.max(wantedEnd.length > 3 ? 2 : 1, Math.floor(wantedEnd.length / 4));
  const near: { candidate: string; gap: number }[] = [];
  for (const candidate of new Set(known)) {
    const lower = candidate.toLowerCase();
    const end = lastSegment(lower);
    if (Math.abs(end.length - wantedEnd.length) > tolerance) continue;
    const endGap = distance(wantedEnd, end);
    if (endGap <= tolerance) near.push({ candidate, gap: endGap * LONGEST_NAME + distance(wanted, lower) });
  }
  const names = near.sort((a, b) => a.gap - b.gap).slice(0, MOST_SUGGESTIONS);
  return names.length === 0 ? "" : ` Did you mean ${names.map(({ candidate }) => `"${candidate}"`).join(" or ")}?`;
}

/** A name without its namespace, in Java, .NET or PHP spelling. */
export function lastSegment(name: string): string {
  return /[^.\\/:]*$/.exec(name.slice(-LONGEST_NAME))?.[0] || name;
}
