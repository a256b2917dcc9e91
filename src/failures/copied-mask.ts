import { OperatorError } from "../base/operator-error.ts";
import { withBudget } from "../core/json/budget.ts";
import { entriesOf } from "../core/json/members.ts";
import { formatPointer } from "../core/json/pointer.ts";
import type { JsonValue } from "../core/json/value.ts";
import { parsed } from "../core/masking/findings.ts";
import { MASKED } from "../core/masking/mask.ts";
import type { Message } from "../core/messages/message.ts";
import { sentPayloadOf } from "../core/original/sent-payload.ts";
import type { Pipeline } from "../core/pipeline/pipeline.ts";

/** Also as JSON and XML escape it. */
const WRITTEN_MASK = new RegExp(String.raw`(?:•|\\+u2022|&#0*8226;|&#x0*2022;){${MASKED.length}}`, "gi");

/** Throws an OperatorError for an edit that has the mask where `old` has none, as a copy of what was shown does. */
export function checkHasNoMask(body: Buffer, old: Message, pipeline: Pipeline, mayDecode: boolean): void {
  const count = countIn(body);
  if (count === 0 || body.equals(old.body)) return;
  const dataIn = (bytes: Buffer): JsonValue | undefined =>
    withBudget(pipeline.limits, () => parsed(bytes.toString().trimStart()));
  const payload = mayDecode ? sentPayloadOf(old, pipeline.examine(old)) : undefined;
  const stored = payload ? [payload.body, payload.data] : mayDecode ? [dataIn(old.body)] : [];
  const known = new Set(stored.flatMap((data) => placesIn(data)));
  const places = stored[0] === undefined ? [] : placesIn(dataIn(body));
  const place = places.find((each) => !known.has(each));
  if (places.length > 0 ? place === undefined : count <= Math.max(known.size, countIn(old.body))) return;
  throw new OperatorError(
    "invalid",
    `The edit has the mask ${MASKED}${place ? ` at ${place}` : ""}, which would be sent in place of the value. ` +
      "Edit the revealed message (failures show --reveal), or change single fields with failures replay --patch.",
  );
}

function countIn(body: Buffer): number {
  return body.toString().match(WRITTEN_MASK)?.length ?? 0;
}

/** The pointers of the strings and keys that have the mask. */
function placesIn(value: JsonValue | undefined, keys: string[] = []): string[] {
  const isHere = [value, keys.at(-1)].some((text) => typeof text === "string" && text.includes(MASKED));
  const below = [...entriesOf(value ?? null)].flatMap(([key, member]) => placesIn(member, [...keys, String(key)]));
  return isHere ? [formatPointer(keys), ...below] : below;
}
