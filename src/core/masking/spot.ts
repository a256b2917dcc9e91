import { UNKNOWN_KEY } from "../json/unknown-fields.ts";
import type { Keys } from "./marked-fields.ts";

/** Bytes that no schema explains: unknown Protobuf fields, an Any of an unknown type, a MessagePack extension. */
export const OPAQUE_KEYS: ReadonlySet<string> = new Set([UNKNOWN_KEY, "$bytes", "$data"]);

/** The text of an XML element that also has attributes or children. */
const OWN_TEXT = /^#(?:text|content)$/;
const MOST_REMEMBERED = 10_000;
const LONGEST_REMEMBERED = 80;
const INDEX = /^(?:\d+|\*)$/;

/** One key of a mark. */
interface Node {
  next: Map<string, Node[]>;
  isLast: boolean;
  /** A `*` follows. */
  skipsKey: boolean;
  /** A position in an array follows. */
  picksItem: boolean;
}

/** A name without its case and punctuation, so that `Card Number`, `card_number` and `cardNumber` are one. */
export function loose(name: string): string {
  return (
    name
      .normalize("NFKC")
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]/gu, "") || name
  );
}

/** Each key of the mark, and each run of keys written as one name, as a flat format would. */
export function spellingsOf(mark: Keys): { name: string; from: number; to: number }[] {
  const names = mark.filter((key) => key !== "*").map(loose);
  return names.flatMap((_name, from) =>
    names.slice(from).map((_last, more) => ({
      name: names.slice(from, from + more + 1).join(""),
      from,
      to: from + more + 1,
    })),
  );
}

/** Follows paths through the marks. A mark covers each path that has its keys in order, whatever lies between them. */
export class Trail {
  readonly #root = newNode();
  readonly #nodes = [this.#root];
  #start: Spot | undefined;
  #anywhere: Spot | undefined;
  #remembered = 0;

  constructor(marks: readonly Keys[]) {
    const byPrefix = new Map<string, Node>();
    for (const mark of marks) {
      const chain = [this.#root];
      let prefix = "";
      for (const key of mark) {
        const parent = chain.at(-1) as Node;
        if (key === "*") {
          parent.skipsKey = true;
          continue;
        }
        parent.picksItem ||= INDEX.test(key);
        prefix += `/${loose(key)}`;
        if (!byPrefix.has(prefix)) byPrefix.set(prefix, newNode());
        chain.push(byPrefix.get(prefix) as Node);
      }
      (chain.at(-1) as Node).isLast = true;
      for (const { name, from, to } of spellingsOf(mark)) {
        const { next } = chain[from] as Node;
        next.set(name, [...new Set([...(next.get(name) ?? []), chain[to] as Node])]);
      }
    }
    for (const node of byPrefix.values()) this.#nodes.push(node);
  }

  /** The top of a message. */
  get start(): Spot {
    // Keys that are data would fill the memory of steps, so it starts afresh.
    if (!this.#start || this.#remembered >= MOST_REMEMBERED) {
      this.#start = new Spot(this, [this.#root], []);
      this.#anywhere = undefined;
      this.#remembered = 0;
    }
    return this.#start;
  }

  /** For a value whose place in its message is not known. */
  get anywhere(): Spot {
    if (this.#root.isLast) return this.start;
    const unfinished = (): Node[] => this.#nodes.filter(({ isLast }) => !isLast);
    this.#anywhere ??= new Spot(this, unfinished(), []);
    return this.#anywhere;
  }

  mayRemember(key: string): boolean {
    return key.length <= LONGEST_REMEMBERED && ++this.#remembered <= MOST_REMEMBERED;
  }
}

/** A place in a message, as far as the marks are concerned. */
export class Spot {
  /** At or below a marked field. */
  readonly isMarked: boolean;
  /** A marked field should be below, so a plain value here may be that field in another shape. */
  readonly isOnTheWay: boolean;
  readonly #trail: Trail;
  readonly #reached: readonly Node[];
  readonly #latest: readonly Node[];
  readonly #picksItem: boolean;
  readonly #steps = new Map<string, Spot>();

  constructor(trail: Trail, reached: readonly Node[], latest: readonly Node[]) {
    this.#trail = trail;
    this.#reached = reached;
    this.#latest = latest;
    this.#picksItem = reached.some(({ picksItem }) => picksItem);
    this.isMarked = reached.some(({ isLast }) => isLast);
    this.isOnTheWay = latest.length > 0;
  }

  item(index: number): Spot {
    return this.#picksItem ? this.member(String(index)) : this;
  }

  member(key: string): Spot {
    if (this.isMarked) return this;
    let spot = this.#steps.get(key);
    if (!spot) {
      spot = this.#step(key);
      if (this.#trail.mayRemember(key)) this.#steps.set(key, spot);
    }
    return spot;
  }

  at(keys: Keys): Spot {
    return keys.reduce<Spot>((spot, key) => spot.member(key), this);
  }

  #step(key: string): Spot {
    // They may hold any marked field.
    if (OPAQUE_KEYS.has(key)) return new Spot(this.#trail, [{ ...newNode(), isLast: true }], []);
    // A key such as `order.card[0].number` is a path of its own. Of a huge one, only the end can be a name.
    const written = key.slice(-1000);
    const parts = written.split(/[./:[\]}]/);
    const reached = new Set(this.#reached);
    let found: Node[] = [];
    for (const name of parts.length > 1 ? [...parts.filter(Boolean), written] : parts) {
      const spelled = loose(name);
      const next = [...reached].flatMap((node) => node.next.get(spelled) ?? []);
      for (const node of next) reached.add(node);
      found = name === written ? [...found, ...next] : next;
    }
    const latest = INDEX.test(written)
      ? [...found, ...this.#latest.filter(({ picksItem }) => !picksItem)]
      : [...found, ...this.#latest.flatMap((node) => (node.skipsKey ? { ...node, skipsKey: false } : []))];
    if (OWN_TEXT.test(key)) latest.push(...this.#latest);
    if (latest.length === 0 && !this.isOnTheWay && reached.size === this.#reached.length) return this;
    return new Spot(this.#trail, [...reached], [...new Set(latest)]);
  }
}

function newNode(): Node {
  return { next: new Map(), isLast: false, skipsKey: false, picksItem: false };
}
