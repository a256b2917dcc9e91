import { Mismatch } from "../custom-data.ts";
import { isLibraryClass } from "../internals.ts";
import { field, inPackage, type JdkReader } from "../jdk/access.ts";

/** A lazy collection or proxy whose content is still in the database. */
export class NeverLoaded extends Mismatch {
  constructor() {
    super("Hibernate never loaded it, so its content is not in the message");
  }
}

const collection =
  (name: string): JdkReader =>
  (object, output) => {
    if (field(object, "initialized") !== true) throw new NeverLoaded();
    // Newer bags keep their items in `collection`, and fill the old field only when that is a list.
    const isNewer = object.type.lineage.some((each) => isLibraryClass(each) && each.fieldNames.includes("collection"));
    const content = field(object, isNewer ? "collection" : name);
    if (content === null) throw new Mismatch("this version of Hibernate lays it out in an unknown way");
    return output.value(content);
  };

/** A proxy that was loaded is written as its entity. */
const proxy: JdkReader = () => {
  throw new NeverLoaded();
};

export const HIBERNATE_READERS: [string, JdkReader][] = [
  // The packages of Hibernate 3, of 4 and 5, and of 6.
  ...["", "internal.", "spi."].flatMap((part) =>
    inPackage<JdkReader>(`org.hibernate.collection.${part}`, {
      PersistentBag: collection("bag"),
      PersistentIdentifierBag: collection("values"),
      PersistentList: collection("list"),
      "PersistentSet PersistentSortedSet": collection("set"),
      "PersistentMap PersistentSortedMap": collection("map"),
    }),
  ),
  ...inPackage<JdkReader>("org.hibernate.proxy.", {
    "pojo.bytebuddy.SerializableProxy pojo.javassist.SerializableProxy pojo.cglib.SerializableProxy": proxy,
  }),
];
