import { entriesOf } from "../../json/members.ts";
import { startsWithKeys, valueAt } from "../../json/pointer.ts";
import type { JsonValue } from "../../json/value.ts";
import type { Placement } from "../codec.ts";
import type { Form, Kind } from "./forms.ts";

export type Keys = readonly string[];

/** A part of the payload, and where the body has it. */
interface Anchor {
  inBody: Keys;
  inPayload: Keys;
}

/** What a value was sent as. It has several kinds when the steps do not tell which value it comes from. */
export interface Past {
  kinds: ReadonlySet<Kind>;
  /** The bytes that it was sent with, in base64. Undefined when no step can have made text of them. */
  bins: ReadonlySet<string> | undefined;
}

/** Finds, for each place in a body that is being written, the place in the payload and the value that was sent. */
export class Layout {
  readonly payload: JsonValue;
  readonly sent: Form | undefined;
  readonly #anchors: readonly Anchor[];
  readonly #sentAnchors: readonly Anchor[];
  readonly #origins: NonNullable<Placement["sent"]>["origins"] | undefined;
  /** Many values can share one long list of sources. */
  readonly #pasts = new WeakMap<readonly Keys[], Past>();

  constructor(body: JsonValue, placement: Placement | undefined, sent: Form | undefined) {
    this.payload = placement ? placement.payload : body;
    const anchors = anchorsOf(this.payload, body);
    this.sent = sent;
    this.#origins = placement?.sent?.origins;
    this.#sentAnchors = placement?.sent ? anchorsOf(placement.sent.payload, placement.sent.body) : [];
    // An envelope that rewrites a field of the payload holds a copy of it, in the old place.
    const isCopied = !anchors.some(isWhole) && this.#sentAnchors.some(isWhole);
    this.#anchors = isCopied ? this.#sentAnchors.filter(({ inBody }) => valueAt(body, inBody) !== undefined) : anchors;
  }

  /** Set where the payload, or a part that the envelope keeps by itself, starts. */
  payloadAt(keys: Keys): Keys | undefined {
    return this.#anchors.find(({ inBody }) => inBody.length === keys.length && startsWithKeys(keys, inBody))?.inPayload;
  }

  past(inBody: Keys, inPayload: Keys | undefined): Past {
    if (!inPayload || !this.#origins) return { kinds: kindsOf([this.sent?.at(inBody)]), bins: undefined };
    const { sources } = this.#origins(inPayload);
    let past = this.#pasts.get(sources);
    if (!past) {
      const forms = sources.map((source) => this.#sentAt(source));
      past = { kinds: kindsOf(forms), bins: new Set(forms.flatMap((form) => form?.bin ?? [])) };
      if (sources.length > 1) this.#pasts.set(sources, past);
    }
    return past;
  }

  /** The map or array that the one at this place was sent as. */
  container(inBody: Keys, inPayload: Keys | undefined): Form | undefined {
    if (!inPayload || !this.#origins) return this.sent?.at(inBody);
    const [source] = this.#origins(inPayload).sources;
    return source && this.#sentAt(source);
  }

  /** The entry that the key at this place was sent with, whatever it holds now. */
  entry(inBody: Keys, inPayload: Keys | undefined): Form | undefined {
    if (!inPayload || !this.#origins) return this.sent?.at(inBody);
    const { field } = this.#origins(inPayload);
    return field && this.#sentAt(field);
  }

  #sentAt(keys: Keys): Form | undefined {
    const anchor = this.#sentAnchors.find(({ inPayload }) => startsWithKeys(keys, inPayload));
    return anchor && this.sent?.at(anchor.inBody)?.at(keys.slice(anchor.inPayload.length));
  }
}

function isWhole({ inPayload }: Anchor): boolean {
  return inPayload.length === 0;
}

function kindsOf(forms: readonly (Form | undefined)[]): Set<Kind> {
  return new Set(forms.flatMap((form) => form?.kind ?? []));
}

/** An envelope holds the payload's very object or, as Celery's does, the objects in it. */
function anchorsOf(payload: JsonValue, body: JsonValue): Anchor[] {
  if (payload === body) return [{ inBody: [], inPayload: [] }];
  const parts = new Map<JsonValue, Keys>([[payload, []]]);
  for (const [key, member] of entriesOf(payload))
    if (typeof member === "object" && member !== null) parts.set(member, [String(key)]);
  const anchors: Anchor[] = [];
  const visit = (value: JsonValue, inBody: Keys): void => {
    const inPayload = parts.get(value);
    if (inPayload && parts.delete(value)) anchors.push({ inBody, inPayload });
    else for (const [key, member] of entriesOf(value)) visit(member, [...inBody, String(key)]);
  };
  visit(body, []);
  return anchors;
}
