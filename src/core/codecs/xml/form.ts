import { currentBudget, MAP_ENTRY_BYTES } from "../../json/budget.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import type { Registry } from "../../registry/registry.ts";
import { collectionKindOf, contentOfView, type Entry, entriesOf, isWrapper, itemsOf } from "./collections.ts";
import { type Element, hasText, type Name } from "./document.ts";
import { groupBy, type Marks } from "./marks.ts";
import { attributeKey, homeOf, membersOf } from "./members.ts";
import { typeNameOf } from "./names.ts";
import type { Place } from "./place.ts";
import { canonical, fromXStreamDate, isScalar, type Scalar, scalarText } from "./scalars.ts";

export interface Sender {
  readonly marks: Marks;
  readonly registry: Registry | undefined;
}

export interface SentField {
  readonly key: string;
  readonly name: Name;
  /** The values that it had, when it was an attribute. */
  readonly attributeValues: Set<string> | undefined;
  readonly form: Form;
  isRepeated: boolean;
  /** The field that came after it. */
  next?: SentField;
  rank: number;
}

/**
 * How one place was laid out in the document that was sent. It joins all the elements there, such as the items of a
 * list, so it still holds when a migration has added, removed or reordered those.
 */
export class Form {
  /** As they were written, so a reference is not its target. */
  readonly elements: Element[];
  /** In the version that was sent. */
  readonly place: Place;
  readonly #sender: Sender;
  readonly #cache = new Map<string, unknown>();
  readonly #renamed = new Map<string, SentField>();
  #written = 0;

  constructor(elements: Element[], place: Place, sender: Sender) {
    currentBudget().take((elements.length + 8) * MAP_ENTRY_BYTES);
    this.elements = elements;
    this.place = place;
    this.#sender = sender;
  }

  /** What holds the values, nulls aside. */
  get contents(): Element[] {
    const { marks } = this.#sender;
    const contentOf = (written: Element): Element => {
      const element = marks.follow(written) ?? written;
      const inner = marks.style === "xstream" && contentOfView(element, marks.typeOf(element, true)?.local);
      return inner ? contentOf(inner) : element;
    };
    return this.#once("contents", () =>
      [...new Set(this.elements.map(contentOf))].filter((each) => !marks.isNil(each, true)),
    );
  }

  get hasNil(): boolean {
    return this.#once("nil", () => this.elements.some((each) => this.#sender.marks.isNil(each)));
  }

  /** The namespace of the children, if there were any. */
  get home(): Name | undefined {
    return this.#once("home", () => {
      const parent = this.contents.find(({ children }) => children.length > 0);
      const home = parent && homeOf(parent);
      return parent?.children.find(({ uri }) => uri === home);
    });
  }

  /** Whether a list had an element around it. Undefined when nothing shows it. */
  get isWrapped(): boolean | undefined {
    const { marks } = this.#sender;
    return this.#once("wrapped", () => {
      if (this.contents.length === 0 || (this.place.guide.isTyped && !this.place.asks("array"))) return undefined;
      return this.elements.every(
        (each) => isWrapper(marks.follow(each) ?? each, this.place, marks, () => true) !== false,
      );
    });
  }

  get items(): Form {
    const items = (): Element[] => this.contents.flatMap((each) => itemsOf(each, this.#sender.marks));
    return this.#once("items", () => new Form(items(), this.place.asList.item(), this.#sender));
  }

  /** For a list that had no element around it. */
  get asItems(): Form {
    return this.#once("asItems", () =>
      this.place.asks("array") ? new Form(this.elements, this.place.asList.item(), this.#sender) : this,
    );
  }

  get entries(): Entry[] {
    return this.#once("entries", () =>
      this.contents.flatMap((each) => entriesOf(each, this.#shape, this.#sender.marks) ?? []),
    );
  }

  /** An object has the keys that are whole numbers in ascending order. This is the order that they were sent in. */
  inSentOrder(keys: string[]): string[] {
    if (!keys.some((key) => /^\d+$/.test(key))) return keys;
    const idOf = (each: readonly string[]): string => JSON.stringify(each.toSorted());
    const maps = this.#once("keys", () =>
      this.contents.map((each) =>
        (entriesOf(each, this.#shape, this.#sender.marks) ?? []).map((entry) => this.#keyOf(entry) ?? ""),
      ),
    );
    const alike = this.#once("byKeys", () => groupBy(maps.toReversed(), idOf)).get(idOf(keys));
    if (alike) return (alike.length > 1 ? alike.pop() : alike[0]) as string[];
    const ranks = this.#once("ranks", () => new Map([...new Set(maps.flat())].map((key, at) => [key, at])));
    return keys.toSorted((a, b) => (ranks.get(a) ?? ranks.size) - (ranks.get(b) ?? ranks.size));
  }

  #keyOf({ key }: Entry): string | undefined {
    return typeof key === "object" ? this.textOf(key) : key;
  }

  /** The keys or values of the entries that had this key, or else of all entries. */
  partOf(part: "key" | "value", key?: string): Form {
    const own =
      key === undefined
        ? undefined
        : this.#once("byKey", () => groupBy(this.entries, (entry) => this.#keyOf(entry))).get(key);
    return this.#once(own ? `${part} ${key}` : part, () => {
      const elements = (own ?? this.entries).flatMap((entry) => (typeof entry[part] === "object" ? entry[part] : []));
      return new Form(elements, this.#shape.field(key ?? ""), this.#sender);
    });
  }

  /** Its type mark or, for an item, its name. */
  typeOf(element: Element, isItem: boolean): Name | undefined {
    const { marks } = this.#sender;
    return marks.typeOf(element, isItem) ?? marks.typeOf(marks.follow(element) ?? element);
  }

  /** The elements of the type, at any version. `tag` is "list" or "map" for those, and undefined for elements with no mark. */
  ofType(tag: string | undefined, isItem: boolean): Form | undefined {
    const { marks, registry } = this.#sender;
    const identity = (name: string | undefined): string =>
      name === undefined ? "" : (registry?.resolve(name)?.type.name ?? name);
    const groups = this.#once(`types ${isItem}`, () =>
      groupBy(
        this.elements.filter((each) => !marks.isNil(each, isItem)),
        (each) => {
          const type = this.typeOf(each, isItem) ?? (isItem ? each : undefined);
          return collectionKindOf(type?.local) ?? identity(type && typeNameOf(type, marks.style, registry));
        },
      ),
    );
    const elements = groups.get(identity(tag));
    return (
      elements &&
      this.#once(`type ${isItem} ${identity(tag)}`, () =>
        groups.size === 1 ? this : new Form(elements, this.place, this.#sender),
      )
    );
  }

  /** An element that held this value. Where several did, each comes in its turn. */
  holding(value: Scalar): Element | undefined {
    const { marks } = this.#sender;
    const isNumber = typeof value !== "string" && typeof value !== "boolean";
    const keyOf = (text: string): string => (isNumber ? canonical(text) : (fromXStreamDate(text) ?? text));
    const leaves = (): Element[] =>
      this.elements.filter((each) => (marks.follow(each) ?? each).children.length === 0 && !marks.isNil(each, true));
    const index = this.#once(`values ${isNumber}`, () =>
      groupBy(leaves().reverse(), (each) => keyOf(this.textOf(each))),
    );
    const found = index.get(keyOf(scalarText(value)));
    return found?.length === 1 ? found[0] : found?.pop();
  }

  textOf(element: Element): string {
    return (this.#sender.marks.follow(element) ?? element).texts[0] as string;
  }

  /** One element for each name and type mark that there was. */
  kinds(isItem: boolean): Element[] {
    const keyOf = (each: Element): string => `${each.local} ${this.typeOf(each, isItem)?.local}`;
    const filled = (): Element[] => this.elements.filter((each) => !this.#sender.marks.isNil(each, isItem));
    return this.#once(`kinds ${isItem}`, () =>
      [...groupBy(filled(), keyOf).values()].slice(0, MOST_KINDS).map(([first]) => first as Element),
    );
  }

  get fields(): ReadonlyMap<string, SentField> {
    return this.#once("fields", () => this.#joinFields());
  }

  /** The field of that key, or one that has gone from `object` and had the same value: a step has renamed that. */
  fieldFor(key: string, object: JsonObject, target: Place): SentField | undefined {
    const { fields } = this;
    const same = fields.get(key) ?? fields.get(attributeKey("", key)) ?? this.#renamed.get(key);
    if (same || fields.size > MOST_COMPARED) return same;
    const taken = [...this.#renamed.values()];
    const gone = [...fields.values()].filter(
      (each) =>
        !Object.hasOwn(object, each.key) &&
        !Object.hasOwn(object, each.name.local) &&
        !target.fields.has(each.key) &&
        !taken.includes(each),
    );
    const renamed = gone.find((each) => had(each, object[key] as JsonValue));
    if (renamed) this.#renamed.set(key, renamed);
    return renamed;
  }

  /** The children of the next element that held an object, in case its lists were interleaved. */
  nextChildren(): readonly Element[] {
    return this.contents[this.#written++]?.children ?? [];
  }

  get #shape(): Place {
    return this.#once("shape", () => {
      const { children = [], attributes = [] } = this.contents[0] ?? {};
      const known = (shape: Place): number =>
        [...children, ...attributes].filter(({ local }) => shape.keysNamed(local).length > 0).length;
      return this.place.shapes("object").reduce((best, shape) => (known(shape) > known(best) ? shape : best));
    });
  }

  #joinFields(): Map<string, SentField> {
    const fields = new Map<string, SentField>();
    const head: Pick<SentField, "next"> = {};
    for (const element of this.contents) {
      let before = head;
      for (const [key, member] of membersOf(element, this.#shape, this.#sender.marks) ?? []) {
        const isElement = Array.isArray(member);
        let field = fields.get(key);
        if (!field) {
          const form = new Form([], this.#shape.field(key), this.#sender);
          const name = isElement ? (member[0] as Element) : member;
          field = {
            key,
            name,
            attributeValues: isElement ? undefined : new Set(),
            form,
            isRepeated: false,
            next: before.next,
            rank: 0,
          };
          before.next = field;
          fields.set(key, field);
        }
        if (isElement) for (const each of member) field.form.elements.push(each);
        else field.attributeValues?.add(canonical(member.value));
        field.isRepeated ||= isElement && member.length > 1;
        before = field;
      }
    }
    for (let [field, rank] = [head.next, 0]; field; field = field.next) field.rank = rank++;
    return fields;
  }

  #once<Result>(key: string, make: () => Result): Result {
    if (!this.#cache.has(key)) this.#cache.set(key, make());
    return this.#cache.get(key) as Result;
  }
}

// These keep the work linear.
const MOST_KINDS = 32;
const MOST_COMPARED = 256;

function had({ attributeValues, form }: SentField, value: JsonValue): boolean {
  if (isScalar(value))
    return attributeValues ? attributeValues.has(canonical(scalarText(value))) : form.holding(value) !== undefined;
  if (value === null) return form.hasNil;
  const first = Array.isArray(value) ? value[0] : undefined;
  const fits = (each: Form, item: JsonValue | undefined): boolean =>
    isScalar(item)
      ? each.holding(item) !== undefined
      : isJsonObject(item) && (each.entries.length > 0 || Object.keys(item).some((key) => each.fields.has(key)));
  if (first !== undefined) return fits(form.items, first) || fits(form.asItems, first);
  if (Object.keys(value).length > 0) return fits(form, value);
  return (
    form.place.asks(Array.isArray(value) ? "array" : "object") &&
    form.contents.some((each) => each.children.length === 0 && !hasText(each))
  );
}
