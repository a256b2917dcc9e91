import { currentMetadata } from "../../core/expressions/metadata.ts";
import { entriesOf } from "../../core/json/members.ts";
import { ARRAY_INDEX, overlaps, parsePointer } from "../../core/json/pointer.ts";
import { equalJson, type JsonObject, type JsonValue } from "../../core/json/value.ts";
import type { Mask } from "../../core/masking/mask.ts";
import { SECRET_HEADER } from "../../core/messages/message.ts";
import type { Step } from "../../core/migrations/step.ts";

type Keys = readonly string[];

/**
 * The first step that reads, moves or changes what is masked in this message. That goes by places and runs no step,
 * so the answer says nothing of the values. Changing counts too: it uncovers the fields that repeat the value.
 * Call it within `withMetadata`.
 */
export function stepReachingMasked(steps: readonly Step[], data: JsonValue, mask: Mask): Step | undefined {
  if (mask.isBlind) return steps[0];
  const hidden = mask.isActive ? hiddenPlaces(data, mask.data(data), []) : [];
  return steps.find(({ effects: { path = "", reads = [], moves = [], derives = [], expressions = [] } }) => {
    const pointers = [path, ...reads, ...[...moves, ...derives].flatMap(({ from, to }) => [from, to])];
    return (
      pointers.some((pointer) => hidden.some((keys) => overlaps(parsePointer(pointer), keys))) ||
      expressions.some(({ flows }) => flows.some(({ from }) => isHiddenMetadata(from, mask)))
    );
  });
}

/** With `*` for each position, since a step may shift an array's items. */
function hiddenPlaces(value: JsonValue, shown: JsonValue | undefined, keys: Keys): Keys[] {
  if (equalJson(value, shown)) return [];
  const members = [...entriesOf(value)];
  const isOpen = typeof shown === "object" && shown !== null && members.every(([key]) => Object.hasOwn(shown, key));
  if (!isOpen || members.length === 0) return [keys];
  return members.flatMap(([key, member]) =>
    hiddenPlaces(member, (shown as JsonObject)[key], [...keys, ARRAY_INDEX.test(`${key}`) ? "*" : `${key}`]),
  );
}

function isHiddenMetadata([variable, wanted = "*"]: Keys, mask: Mask): boolean {
  if (variable !== "headers" && variable !== "properties") return false;
  return Object.entries(currentMetadata()[variable]).some(
    ([name, value]) =>
      (wanted === "*" || wanted === name) &&
      (SECRET_HEADER.test(name) || mask.key(name) !== name || !equalJson(mask.header(name, value), value)),
  );
}
