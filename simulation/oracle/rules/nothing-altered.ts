import { isDeepStrictEqual } from "node:util";
import { dataAt, toJson } from "../../model/content.ts";
import { read } from "../../model/reading.ts";
import { type Edition, firstEdition } from "../../model/registry.ts";
import { type Item, isDoubled, latest, nameOf, type Output } from "../facts.ts";
import { type Ledger, specOf } from "../ledger.ts";
import { wrongForm, wrongForwarding } from "../outputs.ts";
import type { Complaint, Rule } from "../rule.ts";

/** The registries whose mistakes a person has let through. No other may show in an output. */
function accepted({ releases }: Ledger, release?: string): (Edition | undefined)[] {
  const named = release === undefined ? [...releases.values()] : [releases.get(release)];
  return [undefined, ...named.flatMap((each) => (each?.wasActive ? each.edition : []))];
}

/** A candidate delivers a version that the active release does not know, with nothing to compare it to. */
function onlyReaders(ledger: Ledger, item: Item, release: string | undefined): Edition[] {
  const { type, version } = latest(item);
  const isNew = accepted(ledger).some((edition) => edition && edition.newest[type] < version);
  return [...ledger.releases].flatMap(([id, { edition }]) => (isNew && id === (release ?? id) ? edition : []));
}

function isRight(item: Item, data: unknown, version: number, editions: (Edition | undefined)[]): boolean {
  return item.contents
    .slice(isDoubled(item) ? 0 : item.patchedEdition)
    .some(
      (content) =>
        content.flaw === "none" &&
        editions.some((edition) => isDeepStrictEqual(data, dataAt(content, version, edition))),
    );
}

function wrongVersion(ledger: Ledger, item: Item, { label, release }: Output, version: number): Complaint {
  const { type } = latest(item);
  const pin = specOf(label).versions?.[type];
  if (pin !== undefined) return Number(pin) !== version && `is pinned to version ${pin}`;
  const named = release === undefined ? undefined : ledger.releases.get(release);
  if (named && version !== named.edition.newest[type])
    return `release ${release} has version ${named.edition.newest[type]}`;
  const lowest = Math.min(
    firstEdition(false, false).newest[type],
    ...accepted(ledger).flatMap((edition) => edition?.newest[type] ?? []),
  );
  if (version < lowest) return "nobody approved a lower version";
  const isOutdated = ledger.isLoadedFor(item) && version < ledger.edition.newest[type];
  return isOutdated && `the registry has had version ${ledger.edition.newest[type]} for a while`;
}

function wrongConversion(ledger: Ledger, item: Item, output: Output): Complaint {
  const { version, data } = read(output.message);
  const editions = [...accepted(ledger, output.release), ...onlyReaders(ledger, item, output.release)];
  const isAltered = !isRight(item, data, version, editions);
  return (
    wrongVersion(ledger, item, output, version) ||
    (isAltered && `its data is ${toJson(data)}, not ${toJson(dataAt(latest(item), version))}`) ||
    wrongForm(item, output, version)
  );
}

export const nothingAltered: Rule = {
  promise: "nothing is altered",
  confirmed(ledger, item, output) {
    const got = `${output.label} got ${nameOf(item)} at version ${read(output.message).version}`;
    if (!ledger.takersOf(item, output.by).includes(output.label)) return `${got}, and does not take it`;
    const asForwarded = output.mayBeForwarded ? wrongForwarding(item, output) : undefined;
    if (output.mayBeForwarded && !asForwarded) return undefined;
    const whyNot = output.isOfUnknownType
      ? asForwarded || "no registry has its type"
      : wrongConversion(ledger, item, output);
    const orElse = asForwarded && asForwarded !== whyNot ? `; if it was forwarded, it ${asForwarded}` : "";
    return whyNot && `${got}, but ${whyNot}${orElse}`;
  },
  handlerCalled: (ledger, item, object, version) =>
    !(ledger.hasHandler(item) && isRight(item, object, version, accepted(ledger))) &&
    `the handler got ${nameOf(item)} at version ${version} as ${toJson(object)}`,
};
