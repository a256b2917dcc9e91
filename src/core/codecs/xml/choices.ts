import { FaultError } from "../../../base/fault.ts";
import { currentBudget, MAP_ENTRY_BYTES, OverBudget } from "../../json/budget.ts";
import { equalJson, isJsonObject, type JsonValue } from "../../json/value.ts";
import { without } from "../../migrations/paths.ts";
import { findVersion, type Lookup, type TypeVersion } from "../../registry/registry.ts";
import type { Element } from "./document.ts";
import type { Place } from "./place.ts";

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
  readonly #made = new Map<Element, Map<Place, Place>>();

  /**
   * The shape whose reading fits it and has the most declared fields. With `inOrder`, the first that fits.
   * Undefined when two do equally well and read differently.
   */
  among(
    shapes: readonly Place[],
    element: Element,
    read: (shape: Place) => JsonValue,
    inOrder = false,
  ): Place | undefined {
    const first = shapes[0] as Place;
    const made = shapes.length === 1 ? first : this.#made.get(element)?.get(first);
    if (made) return made;
    const chosen = currentBudget().briefly(() => best(shapes, read, inOrder));
    currentBudget().take(MAP_ENTRY_BYTES * 4);
    if (chosen) this.#made.set(element, (this.#made.get(element) ?? new Map()).set(first, chosen));
    return chosen;
  }
}

function best(shapes: readonly Place[], read: (shape: Place) => JsonValue, inOrder: boolean): Place | undefined {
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
  if (!winner || (fault && !winner.fits)) throw fault;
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
