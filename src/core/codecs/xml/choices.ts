import { FaultError } from "../../../base/fault.ts";
import { currentBudget, MAP_ENTRY_BYTES, OverBudget } from "../../json/budget.ts";
import { equalJson, isJsonObject, type JsonValue } from "../../json/value.ts";
import { without } from "../../migrations/paths.ts";
import { findVersion, type Lookup, type TypeVersion } from "../../registry/registry.ts";
import type { Element } from "./document.ts";
import type { Place } from "./place.ts";

type Outcome = Place | FaultError | undefined;

interface Trial {
  shape: Place;
  value: JsonValue;
  fits: boolean;
  /** How many of its keys the shape declares. */
  known: number;
}

/** Finds which of several schemas types an element's text, by reading it under each. */
export class Choices {
  /** Without this, each level of a recursive schema would multiply the work. */
  readonly #made = new Map<Element, Map<Place, Outcome>>();

  /**
   * The shape whose reading fits it and has the most declared fields. With `inOrder`, the first that fits.
   * Undefined when two do equally well and read differently. Throws a FaultError when none can be read.
   */
  among(
    shapes: readonly Place[],
    element: Element,
    read: (shape: Place) => JsonValue,
    inOrder = false,
  ): Place | undefined {
    const first = shapes[0] as Place;
    if (shapes.length === 1) return first;
    const made = this.#made.get(element) ?? new Map<Place, Outcome>();
    if (!made.has(first)) {
      const outcome = currentBudget().briefly(() => best(shapes, read, inOrder));
      currentBudget().take(MAP_ENTRY_BYTES * 4);
      this.#made.set(element, made.set(first, outcome));
    }
    const outcome = made.get(first);
    if (outcome instanceof FaultError) throw outcome;
    return outcome;
  }
}

function best(shapes: readonly Place[], read: (shape: Place) => JsonValue, inOrder: boolean): Outcome {
  const trials: Trial[] = [];
  let fault: FaultError | undefined;
  for (const shape of shapes) {
    try {
      const value = currentBudget().again(() => read(shape));
      const isTagged = isJsonObject(value) && !shape.fields.has("@class");
      const fits = shape.fits(isTagged ? without(value, "@class") : value);
      if (fits && inOrder) return shape;
      const known = isJsonObject(value) ? Object.keys(value).filter((key) => shape.fields.has(key)).length : 0;
      trials.push({ shape, value, fits, known });
    } catch (thrown) {
      if (!(thrown instanceof FaultError) || thrown instanceof OverBudget || thrown.fault.code === "LIMIT_EXCEEDED")
        throw thrown;
      fault ??= thrown;
    }
  }
  const [winner, ...others] = trials.toSorted((a, b) => Number(b.fits) - Number(a.fits) || b.known - a.known);
  if (!winner || (fault && !winner.fits)) return fault;
  const isRival = ({ fits, known, value }: Trial): boolean =>
    fits && known === winner.known && !equalJson(value, winner.value);
  return others.some(isRival) ? undefined : winner.shape;
}

/** The versions that a tagged value may be at, as the pipeline will try them, and whether the first that fits counts. */
export function versionsFor({ type, version }: Lookup, place: Place): { versions: TypeVersion[]; inOrder: boolean } {
  const { assumeVersion } = type.settings;
  const stated = version === undefined ? undefined : findVersion(type, version);
  if (stated) return { versions: [stated], inOrder: true };
  const listed = type.versions.findLast((each) => place.mentions(each));
  if (listed) return { versions: type.versions.slice(0, listed.index + 1).reverse(), inOrder: true };
  const assumed = assumeVersion === undefined ? undefined : findVersion(type, assumeVersion);
  const all = assumeVersion === "oldest" ? [...type.versions] : type.versions.toReversed();
  return { versions: assumed ? [assumed] : all, inOrder: assumeVersion !== undefined };
}
