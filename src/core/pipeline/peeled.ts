import type { FaultError } from "../../base/fault.ts";
import type { Payload } from "../codecs/codec.ts";
import { keysIn, markupOf, sentValueAt } from "../codecs/markup.ts";
import { cannotClose, type Envelope } from "../conventions/convention.ts";
import type { Layer, Rewriting } from "../conventions/layers/layer.ts";
import { pointerHeader } from "../conventions/layers/pointer.ts";
import { originsAround } from "../conventions/origins.ts";
import { encodeJson } from "../json/encode.ts";
import { replacedAt } from "../json/members.ts";
import { startsWithKeys, valueAt } from "../json/pointer.ts";
import type { JsonValue } from "../json/value.ts";
import type { Message, MessageHeaders } from "../messages/message.ts";
import type { TypeVersion } from "../registry/registry.ts";

/** The body, or something that an envelope in it holds. */
export interface Level {
  readonly payload: Payload;
  /** What producers that have no envelope say of it. */
  readonly beside: readonly Envelope[];
  /** Set when it is an envelope itself. */
  readonly wrap: Wrap | undefined;
}

export interface Wrap {
  readonly layer: Layer;
  /** Where the content is, if at one place. */
  readonly path: readonly string[] | undefined;
  readonly content?: Pick<Payload, "data" | "readAs"> & { message?: Message };
  /** Why there is no content. */
  readonly error?: FaultError;
  readonly convention?: string;
  /** Set for an envelope that plain reading opens too. */
  readonly isPlain?: boolean;
  /** Set for one that only `tag.payloadPath` knows. */
  readonly isPointer?: boolean;
}

/** A field of one level. */
export interface Place {
  readonly depth: number;
  readonly keys: readonly string[];
  readonly value: JsonValue;
}

/** A field of an envelope that states the type's name or version. */
export interface Statement extends Place {
  /** `body` is that level's, with the migrated payload in it. */
  restate(body: JsonValue, replacement: Rewriting): JsonValue;
}

/** A message with all its envelopes opened, outermost first. How many of them stay open depends on its type. */
export class Peeled {
  readonly levels: readonly Level[];
  readonly #notationOf: (level: Level) => Layer | undefined;

  constructor(levels: readonly Level[], notationOf: (level: Level) => Layer | undefined) {
    this.levels = levels;
    this.#notationOf = notationOf;
  }

  get innermost(): Level {
    return this.levels.at(-1) as Level;
  }

  /** Every name that it has, innermost first. */
  get claims(): Envelope[] {
    const all = this.levels.toReversed().flatMap(({ wrap, beside }) => (wrap ? [wrap.layer, ...beside] : beside));
    return all.map(({ tags, confidence }) => ({ tags, confidence }));
  }

  /** The body, with what its strings hold in their place. */
  get expanded(): JsonValue {
    return this.levels.reduceRight<JsonValue>((inner, { payload: { data }, wrap }) => {
      if (!wrap?.path || !wrap.content) return data;
      const isExpanded = inner !== wrap.content.data || typeof valueAt(data, wrap.path) === "string";
      return isExpanded ? replacedAt(data, wrap.path, () => inner) : data;
    }, null);
  }

  /** The level that the schemas describe. Throws a FaultError when an envelope on the way cannot be opened. */
  depthFor(versions: readonly TypeVersion[]): number {
    const depth = this.levels.findIndex(
      ({ wrap }) => !wrap || versions.some(({ schema }) => wrap.layer.isDescribedBy(schema)),
    );
    if (depth < 0) throw this.innermost.wrap?.error;
    return depth;
  }

  /** The first value that a pointer finds down to `depth`: from the top of the body, and then from the top of each level. */
  find(
    keys: readonly string[],
    depth: number,
    mayHold = (_level: Level): boolean => true,
    versions?: readonly TypeVersion[],
  ): Place | undefined {
    const tried: [number, readonly string[]][] = [];
    let rest: readonly string[] | undefined = keys;
    for (const [at, { wrap }] of this.levels.slice(0, depth + 1).entries()) {
      if (rest) tried.unshift([at, rest]);
      tried.push([at, keys]);
      rest = rest && wrap?.path && startsWithKeys(rest, wrap.path) ? rest.slice(wrap.path.length) : undefined;
    }
    for (const [at, own] of tried) {
      const level = this.levels[at] as Level;
      const value =
        own.length > 0 && (at === depth || mayHold(level))
          ? sentValueAt(level.payload, own, at === depth ? versions : undefined)
          : undefined;
      if (value === undefined || value === null) continue;
      const markup = at < depth ? markupOf(level.payload) : undefined;
      return { depth: at, keys: markup ? keysIn(level.payload.data, own, markup) : own, value };
    }
    return undefined;
  }

  /** The envelopes above `depth` as one, then whatever else is said of the payload. */
  envelopesAt(
    depth: number,
    versions: readonly TypeVersion[],
    statements: readonly Statement[],
  ): [Envelope, ...Envelope[]] {
    const level = this.levels[depth] as Level;
    const wraps = this.levels.slice(0, depth).map(({ wrap }) => wrap as Wrap);
    const suited = wraps.at(-1)?.layer.suitedTo?.(versions.map(({ schema }) => schema));
    if (suited) wraps.push({ ...(wraps.pop() as Wrap), layer: suited, content: suited.open?.() });
    const layers = wraps.map(({ layer }) => layer).reverse();
    const own = level.wrap ? [level.wrap.layer, ...layers] : layers;
    const numbered = own.find(({ messageId }) => messageId);
    const typed = this.#notationOf(level);
    const { plain, notation } =
      [layers[0], ...level.beside].find((each) => each?.plain) ??
      (typed && !versions.some(({ schema }) => typed.isDescribedBy(schema)) ? typed : {});
    const headers: MessageHeaders = Object.assign({}, ...layers.map((each) => each.headers).reverse());
    for (const { depth: at, keys } of statements) if (wraps[at]?.isPointer) delete headers[pointerHeader(keys)];
    const content = wraps.at(-1)?.content;
    const joined: Omit<Layer, "isDescribedBy"> = {
      tags: [],
      open: content && (() => content),
      close: (replacement) => closed(wraps, statements, replacement),
      plain,
      notation,
      needsOrigins: layers.some((each) => each.needsOrigins),
      messageId: numbered?.messageId,
      idScope: numbered?.idScope,
      correlationId: own.find(({ correlationId }) => correlationId)?.correlationId,
      headers,
    };
    const traits = own.map(({ outdatedHeaders, writesEmptyMapAsList }) => ({
      tags: [],
      outdatedHeaders,
      writesEmptyMapAsList,
    }));
    return [joined, ...traits, ...level.beside];
  }
}

function closed(wraps: readonly Wrap[], statements: readonly Statement[], replacement: Rewriting): JsonValue {
  return wraps.reduceRight((data, { layer }, depth) => {
    const bytes = depth === wraps.length - 1 ? replacement.bytes : (): Buffer => encodeJson(data);
    const within = wraps.slice(depth + 1).flatMap(({ path = [] }) => path);
    const origins = originsAround(within, replacement.origins);
    const body = layer.close ? layer.close({ ...replacement, data, bytes, origins }) : cannotClose();
    return statements.reduce(
      (each, statement) => (statement.depth === depth ? statement.restate(each, replacement) : each),
      body,
    );
  }, replacement.data);
}
