import { OverBudget } from "../json/budget.ts";
import { setTrace, traceOf } from "../json/nested-type.ts";
import { equalJson, getOwn, isJsonObject, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import type { Transform } from "../migrations/operation.ts";
import { holdsMembers, inPlace, NEW, type Trace, traced } from "./traces.ts";

/** Starts a token. Should a step write such a text itself, the comparison with its real result shows that. */
const MARK = "\0token ";

/**
 * For a step that moves values without reading them. It is repeated on a copy in which every scalar is different, which
 * shows where each has gone. Undefined when that does not give `after`.
 */
export function traceByTokens(
  before: Trace,
  after: JsonValue,
  transform: Transform,
  keepsNulls: boolean,
): Trace | undefined {
  const known = new Map<JsonValue | undefined, Trace>();
  const tokens = (trace: Trace): JsonValue => {
    const { value, members } = trace;
    if (value === null && keepsNulls) return null;
    if (isJsonObject(value)) {
      const object: JsonObject = {};
      for (const [key, member] of members) setOwn(object, key, tokens(member));
      setTrace(object, trace);
      return object;
    }
    const token = Array.isArray(value) ? Array.from(members.values(), tokens) : MARK + known.size;
    known.set(token, trace);
    return token;
  };

  let isFaithful = true;
  const follow = (value: JsonValue, token: JsonValue | undefined, there: Trace | undefined): Trace => {
    const own = isJsonObject(token) ? (traceOf(token) as Trace | undefined) : known.get(token);
    if (!holdsMembers(value)) {
      isFaithful &&= equalJson(own ? own.value : token, value);
      return inPlace(value, own ?? (value === null && there?.value === null ? there : undefined));
    }
    isFaithful &&=
      holdsMembers(token ?? null) && Object.keys(token as object).length === Object.keys(value as object).length;
    // A copied list is another array, with the same tokens.
    const origin = own ?? (Array.isArray(value) ? copied(token) : undefined);
    return traced(value, origin ?? NEW, (member, key) =>
      follow(member, getOwn((token ?? {}) as JsonObject, key), origin?.members.get(key)),
    );
  };
  let lists: Map<string, Trace> | undefined;
  const copied = (token: JsonValue | undefined): Trace | undefined => {
    lists ??= new Map(
      [...known].flatMap(([list, trace]) => (Array.isArray(list) ? [[JSON.stringify(list), trace]] : [])),
    );
    return Array.isArray(token) && token.length > 0 ? lists.get(JSON.stringify(token)) : undefined;
  };

  try {
    const trace = follow(after, transform(tokens(before)), before);
    return isFaithful ? trace : undefined;
  } catch (thrown) {
    if (thrown instanceof OverBudget) throw thrown;
    return undefined;
  }
}
