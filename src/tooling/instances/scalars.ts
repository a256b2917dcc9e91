import { getOwn } from "../../core/json/value.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { countRange, textsOf } from "./demands.ts";
import { farFetched, type Instance, plain } from "./instance.ts";
import { listNumbers, numberLine, roundDown } from "./number-line.ts";
import { textFor } from "./pattern-texts.ts";
import type { Random } from "./random.ts";
import { findText } from "./text-search.ts";

// Candidates, plainest first. The caller keeps those that fit.

type Nodes = readonly SchemaNode[];

const LONGEST_TEXT = 1_100_000;
const MOST_NUMBERS_LISTED = 64;
const LONGEST_SEARCHED = 300;
const PATTERN_TRIES = 12;
const FREE_TEXTS = ["a", "", "two words", "0", ' É,"ß" 😀 '];

const TIMES = ["09:30:00Z", "23:59:59.123+05:30"];
const DATE_TIMES = TIMES.map((time) => `2024-02-29T${time}`);
const URLS = ["https://example.com/a", "ftp://user@example.com:21/a%20b?c=d#e"];

/** A `~` marks where a text can be made longer. */
const FORMAT_TEXTS: Record<string, readonly string[]> = {
  "date-time": [...DATE_TIMES, "1969-12-31T00:00:00-08:00"],
  "iso-date-time": [...DATE_TIMES, "2024-02-29T09:30:00"],
  time: TIMES,
  "iso-time": [...TIMES, "09:30:00"],
  date: ["2024-02-29", "1969-12-31"],
  duration: ["PT1H30M", "P1Y2M3D", "P2W"],
  email: ["a~@example.com", "First.Last+tag@mail.example.org", "a~@b.co"],
  hostname: ["example.com", "a~"],
  ipv4: ["192.0.2.1", "255.255.255.255", "0.0.0.0"],
  ipv6: ["2001:db8::1", "::", "2001:0db8:0000:0000:0000:0000:0000:0001"],
  uri: [...URLS, "urn:example:a~", "a:b~"],
  url: [...URLS, "http://example.com/~"],
  "uri-reference": [...URLS, "a~", "../a#b", ""],
  "uri-template": ["/a~/{id}", ""],
  uuid: ["3f2b8c1e-5d4a-4b6f-9a7c-0e1d2c3b4a59", "00000000-0000-0000-0000-00000000ABCD"],
  "json-pointer": ["/a~", "", "/a/0"],
  "json-pointer-uri-fragment": ["#/a~", "#"],
  "relative-json-pointer": ["0/a~", "1#"],
  byte: ["YQ==", "", "+/+/"],
  decimal: ["19.90", "0", "-0.125", "1000"],
  int32: ["1", "0", "-1", "2147483647"],
  int64: ["1", "0", "-1", "9007199254740993"],
};

export function* textCandidates(nodes: Nodes, rivals: Nodes, random: Random): Generator<Instance> {
  const [least, most] = countRange(nodes, "Length");
  if (least > LONGEST_TEXT) return;
  const beyond = rivals.flatMap((rival) =>
    countRange([rival], "Length").map((limit, isMost) => limit + (isMost ? 1 : -1)),
  );
  const lengths = [...new Set([least, most, ...beyond])].filter((n) => n >= least && n <= Math.min(most, LONGEST_TEXT));
  const stretched = (before: string, after = ""): Instance[] =>
    lengths.map((length) => plain(before + "a".repeat(Math.max(0, length - [...before, ...after].length)) + after));

  const patterns = textsOf(nodes, "pattern");
  const isBytes = nodes.some(({ keywords }) => keywords.contentEncoding === "base64");
  if (isBytes) yield* ["YQ==", ...lengths.flatMap(base64Texts)].map(plain);
  const formatted = textsOf(nodes, "format").flatMap((format) => getOwn(FORMAT_TEXTS, format) ?? []);
  // Avro's times of these formats have no zone.
  if (nodes.some(({ file, keywords }) => file.endsWith(".avsc") && /^iso-/.test(String(keywords.format))))
    formatted.reverse();
  for (const text of formatted) yield plain(text.replace("~", ""));
  for (const text of formatted) if (text.includes("~")) yield* stretched(...(text.split("~") as [string, string]));
  for (const pattern of patterns) {
    const shortest = textFor(pattern, () => 0, 0);
    yield plain(shortest);
    for (const length of lengths) yield plain(textFor(pattern, () => 0, Math.max(0, length - shortest.length)));
    for (let tries = 0; tries < PATTERN_TRIES; tries++) {
      yield plain(textFor(pattern, random, Math.max(0, least - shortest.length) + tries));
    }
    yield* [plain(`${shortest}a`), plain(`a${shortest}`), ...stretched(shortest), ...stretched("", shortest)];
  }
  if (formatted.length === 0) {
    yield* [...FREE_TEXTS.map(plain), ...stretched("")];
    if (least > 1) yield* FREE_TEXTS.map((text) => plain(text.padEnd(least + 1, "a")));
  }
  const foreign = textsOf(rivals, "pattern").filter((pattern) => !patterns.includes(pattern));
  const queries = [
    ...(patterns.length > 0 ? [least, ...lengths].map((from) => ({ failing: [], least: from })) : []),
    ...[...foreign.map((pattern) => [pattern]), ...(foreign.length > 1 ? [foreign] : [])].map((failing) => ({
      failing,
      least,
    })),
  ];
  for (const query of queries) {
    const text = query.least <= LONGEST_SEARCHED ? findText({ ...query, matching: patterns, most }) : undefined;
    if (typeof text === "string") yield plain(text);
  }
}

/** With each padding, since bytes of a fixed size have only one. */
function base64Texts(length: number): string[] {
  return ["", "=", "=="].map((padding) => padding.padStart(length, "A"));
}

export function* numberCandidates(nodes: Nodes, rivals: Nodes, isWhole: boolean): Generator<Instance> {
  const line = numberLine(nodes, isWhole, rivals);
  if (!line) return yield* [1, 0, -1, 0.5].map(plain);
  const { low, high, step = 1n, one, toNumber } = line;
  const around = (units: bigint | undefined): bigint[] => {
    if (units === undefined) return [];
    const below = roundDown(units, step);
    return [below, below + step, below - step];
  };
  const middle = low === undefined || high === undefined ? undefined : (low + high) / 2n;
  const usual = (isWhole ? [one, 0n, -one] : [(one * 3n) / 2n, -one / 2n]).map((units) => -roundDown(-units, step));
  const beyond = rivals.flatMap((rival) => {
    const other = numberLine([rival], false, [...nodes, ...rivals]);
    return [...around(other?.low), ...around(other?.high)];
  });
  const isNamed = (...keywords: string[]): boolean =>
    nodes.some((node) => keywords.some((name) => node.keywords[name] !== undefined));
  const named = [
    ...(isNamed("minimum", "exclusiveMinimum") ? around(low) : []),
    ...(isNamed("maximum", "exclusiveMaximum") ? around(high) : []),
  ];
  yield* [...usual, ...named, roundDown(one, step) + step, step].map((units) => plain(toNumber(units)));
  yield* (listNumbers(line, MOST_NUMBERS_LISTED) ?? []).map(plain);
  if (!isWhole) yield* [19.99, 0.125].map(plain);
  const huge = isWhole ? [2n ** 31n, -(2n ** 31n) - 1n, 2n ** 53n + 1n, 10n ** 19n, -(10n ** 19n)] : [];
  const far = [...huge.map((whole) => roundDown(whole * one, step)), ...around(low), ...around(high)];
  for (const units of [...beyond, ...around(middle).slice(0, 1), ...far]) {
    yield { value: toNumber(units), isFarFetched: (units < 0n ? -units : units) >= one * (2n ** 31n - 2n) };
  }
  if (!isWhole) yield farFetched(0.000000123);
}
