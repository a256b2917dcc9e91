import { exactNumber } from "../../../json/decimal.ts";
import { stringifyJson } from "../../../json/stringify.ts";
import { type CustomData, Mismatch } from "../custom-data.ts";
import { JavaArray, JavaEnum, JavaObject, type JavaValue } from "../graph.ts";
import {
  asLong,
  customData,
  field,
  inPackage,
  intField,
  itemsOf,
  type JdkReader,
  type Output,
  valueOfField,
} from "../jdk/access.ts";

type Pair<T> = [JavaValue, T];
type Group = Pair<JavaValue[]>;

/** A count, and then that many of something. */
function counted<T>(data: CustomData, read: () => T): T[] {
  const items: T[] = [];
  for (let left = data.block.int32(); left > 0; left--) items.push(read());
  return items;
}

/** Reads all of the custom data, after `settings` objects such as comparators. */
function written<T>(object: JavaObject, output: Output, settings: number, read: (data: CustomData) => T): T {
  for (const { custom } of object.parts) output.charge(custom.length);
  const data = customData(object);
  for (let left = settings; left > 0; left--) data.object();
  const result = read(data);
  if (data.hasMore()) throw new Mismatch("this version of Guava lays it out in an unknown way");
  return result;
}

const pairs = (data: CustomData): Pair<JavaValue>[] => counted(data, () => [data.object(), data.object()]);

function zipped(object: JavaObject, left: string, right: string): Pair<JavaValue>[] {
  const [lefts, rights] = [itemsOf(field(object, left)), itemsOf(field(object, right))];
  if (lefts.length !== rights.length) throw new Mismatch(`its ${left} and ${right} differ in number`);
  return lefts.map((item, index) => [item, rights[index] as JavaValue]);
}

function mapOfLists({ type }: JavaObject, groups: readonly Group[], output: Output): ReturnType<JdkReader> {
  return output.map(groups.flatMap(([key, items]) => [key, Object.assign(new JavaArray(type), { items })]));
}

const multimap =
  (settings: number): JdkReader =>
  (object, output) => {
    const read = (data: CustomData): Group[] =>
      counted(data, () => [data.object(), counted(data, () => data.object())]);
    return mapOfLists(object, written(object, output, settings, read), output);
  };

/** Written entry by entry, where equal keys need not be one object. */
const linkedMultimap =
  (listsKeys: boolean): JdkReader =>
  (object, output) => {
    const groups = new Map<string, Group>();
    const valuesOf = (key: JavaValue): JavaValue[] => {
      const className = key instanceof JavaObject || key instanceof JavaEnum ? key.type.name : "";
      const identity = `${className} ${stringifyJson(output.value(key))}`;
      const group = groups.get(identity) ?? [key, []];
      groups.set(identity, group);
      return group[1];
    };
    written(object, output, 0, (data) => {
      if (listsKeys) counted(data, () => valuesOf(data.object()));
      for (const [key, value] of pairs(data)) valuesOf(key).push(value);
    });
    return mapOfLists(object, [...groups.values()], output);
  };

function repeated(counts: readonly Pair<JavaValue>[], output: Output): ReturnType<JdkReader> {
  return output.list(
    counts.flatMap(([element, count]) => {
      if (typeof count !== "number" || count < 0) throw new Mismatch("a count is missing");
      output.charge(count * 8);
      return new Array<JavaValue>(count).fill(element);
    }),
  );
}

const multiset =
  (settings: number): JdkReader =>
  (object, output) =>
    repeated(
      written(object, output, settings, (data) =>
        counted<Pair<number>>(data, () => [data.object(), data.block.int32()]),
      ),
      output,
    );

export const GUAVA_READERS: [string, JdkReader][] = [
  ...inPackage<JdkReader>("com.google.common.collect.", {
    "ImmutableList$SerializedForm ImmutableSet$SerializedForm ImmutableSortedSet$SerializedForm": (list, output) =>
      output.list(itemsOf(field(list, "elements"))),
    ImmutableAsList$SerializedForm: valueOfField("collection"),
    "ImmutableEnumSet$EnumSerializedForm ImmutableEnumMap$EnumSerializedForm": valueOfField("delegate"),
    "ImmutableMap$SerializedForm ImmutableSortedMap$SerializedForm": (map, output) =>
      output.map(zipped(map, "keys", "values").flat()),
    HashBiMap: (map, output) => output.map(written(map, output, 0, pairs).flat()),
    "ImmutableListMultimap ArrayListMultimap HashMultimap": multimap(0),
    ImmutableSetMultimap: multimap(1),
    TreeMultimap: multimap(2),
    LinkedListMultimap: linkedMultimap(false),
    LinkedHashMultimap: linkedMultimap(true),
    "HashMultiset LinkedHashMultiset": multiset(0),
    "TreeMultiset EnumMultiset": multiset(1),
    "ImmutableMultiset$SerializedForm ImmutableSortedMultiset$SerializedForm": (set, output) =>
      repeated(zipped(set, "elements", "counts"), output),
  }),
  ...inPackage<JdkReader>("com.google.common.", {
    "base.Present": valueOfField("reference"),
    "base.Absent": () => null,
    "primitives.UnsignedInteger": (number) => intField(number, "value") >>> 0,
    "primitives.UnsignedLong": (number) => exactNumber(String(BigInt.asUintN(64, asLong(field(number, "value"))))),
  }),
];
