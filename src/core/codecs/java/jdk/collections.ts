import { Mismatch } from "../custom-data.ts";
import { JavaObject, type JavaValue } from "../graph.ts";
import { isLibraryClass } from "../internals.ts";
import {
  field,
  inPackage,
  intField,
  itemsOf,
  type JdkReader,
  type Output,
  valueOfField,
  writtenObjects,
} from "./access.ts";

/** Keys and values by turns. `inner` gives those of a wrapped map. */
type Entries = (map: JavaObject, inner: (wrapped: JavaValue) => JavaValue[]) => JavaValue[];

const IMMUTABLE_MAP_TAG = 3;
const MOST_WRAPPERS = 32;
const MAP_WRAPPERS = "Collections$UnmodifiableMap Collections$SynchronizedMap Collections$CheckedMap";

const MAPS = new Map<string, Entries>([
  ...inPackage<Entries>("java.util.", {
    "HashMap TreeMap Hashtable IdentityHashMap EnumMap": writtenObjects,
    Properties: withDefaults,
    Collections$EmptyMap: () => [],
    Collections$SingletonMap: (map) => [field(map, "k"), field(map, "v")],
    [MAP_WRAPPERS]: (map, inner) => inner(field(map, "m")),
  }),
  // These two end their entries with nulls.
  ["java.util.concurrent.ConcurrentHashMap", (map) => writtenObjects(map).slice(0, -2)],
  ["java.util.concurrent.ConcurrentSkipListMap", (map) => writtenObjects(map).slice(0, -1)],
]);

function withDefaults(properties: JavaObject, inner: (wrapped: JavaValue) => JavaValue[]): JavaValue[] {
  const entries = writtenObjects(properties);
  const defaults = field(properties, "defaults");
  if (defaults === null) return entries;
  const ownKeys = new Set(keysOf(entries));
  return entries.concat(inner(defaults).filter((_, at, all) => !ownKeys.has(all[at - (at % 2)] as JavaValue)));
}

function keysOf(entries: readonly JavaValue[]): JavaValue[] {
  return entries.filter((_, at) => at % 2 === 0);
}

function entriesOf(map: JavaValue, output: Output, wrappers = 0): JavaValue[] {
  if (wrappers > MOST_WRAPPERS) throw new Mismatch("it wraps itself");
  if (map instanceof JavaObject) {
    if (map.type.name === "java.util.CollSer") return writtenObjects(map);
    const known = map.type.lineage.findLast(({ name }) => MAPS.has(name));
    const read = known && MAPS.get(known.name);
    if (read) {
      for (const { custom, values } of map.parts) output.charge(custom.length + values.length);
      return read(map, (wrapped) => entriesOf(wrapped, output, wrappers + 1));
    }
  }
  throw new Mismatch("the map it wraps is none of the JDK's; register a reader");
}

const listed =
  (items: (collection: JavaObject) => JavaValue[]): JdkReader =>
  (collection, output) =>
    output.list(items(collection));

const keysOfField =
  (name: string): JdkReader =>
  (set, output) =>
    output.list(keysOf(entriesOf(field(set, name), output)));

const rangeView: JdkReader = () => {
  throw new Mismatch("a range view holds the whole map, and only Java can compare its keys; send a copy of the range");
};

/** `count` items of a ring buffer. */
function ring(slots: JavaValue[], first: number, count: number): JavaValue[] {
  if (first < 0 || count < 0 || count > slots.length) throw new Mismatch("its count does not fit its array");
  return Array.from({ length: count }, (_, index) => slots[(first + index) % slots.length] as JavaValue);
}

const readMap: JdkReader = (map, output) => output.map(entriesOf(map, output));

/** A library's map is left to its own reader. */
const readWrapper: JdkReader = (wrapper, output) => {
  const map = field(wrapper, "m");
  return map instanceof JavaObject && isLibraryClass(map.type) ? output.value(map) : readMap(wrapper, output);
};

export const COLLECTION_READERS: [string, JdkReader][] = [
  ...[...MAPS.keys()].map((name): [string, JdkReader] => [name, readMap]),
  ...inPackage<JdkReader>("java.util.", {
    "ArrayList LinkedList ArrayDeque HashSet PriorityQueue": listed(writtenObjects),
    [MAP_WRAPPERS]: readWrapper,
    // The comparator comes first.
    TreeSet: listed((set) => writtenObjects(set).slice(1)),
    Vector: listed((vector) => ring(itemsOf(field(vector, "elementData")), 0, intField(vector, "elementCount"))),
    Arrays$ArrayList: listed((list) => itemsOf(field(list, "a"))),
    EnumSet$SerializationProxy: valueOfField("elements"),
    CollSer: (collection, output) =>
      (intField(collection, "tag") & 0xff) === IMMUTABLE_MAP_TAG
        ? output.map(writtenObjects(collection))
        : output.list(writtenObjects(collection)),
    "TreeMap$NavigableSubMap TreeMap$SubMap": rangeView,
  }),
  ...inPackage<JdkReader>("java.util.Collections$", {
    "EmptyList EmptySet": () => [],
    "SingletonList SingletonSet": listed((collection) => [field(collection, "element")]),
    "UnmodifiableCollection SynchronizedCollection CheckedCollection": valueOfField("c"),
    AsLIFOQueue: valueOfField("q"),
    SetFromMap: keysOfField("m"),
    CopiesList(list, output) {
      const length = Math.max(0, intField(list, "n"));
      output.charge(length * 8);
      return output.list(new Array(length).fill(field(list, "element")));
    },
  }),
  ...inPackage<JdkReader>("java.util.concurrent.", {
    CopyOnWriteArrayList: listed(writtenObjects),
    CopyOnWriteArraySet: valueOfField("al"),
    // These end their items with a null.
    "ConcurrentLinkedQueue ConcurrentLinkedDeque LinkedBlockingQueue LinkedBlockingDeque LinkedTransferQueue": listed(
      (queue) => writtenObjects(queue).slice(0, -1),
    ),
    ArrayBlockingQueue: listed((queue) =>
      ring(itemsOf(field(queue, "items")), intField(queue, "takeIndex"), intField(queue, "count")),
    ),
    PriorityBlockingQueue: valueOfField("q"),
    SynchronousQueue: () => [],
    ConcurrentSkipListSet: keysOfField("m"),
    ConcurrentHashMap$KeySetView: keysOfField("map"),
    ConcurrentSkipListMap$SubMap: rangeView,
  }),
];
