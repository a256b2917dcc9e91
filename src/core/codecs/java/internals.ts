import type { JavaClass } from "./graph.ts";

const LIBRARY_PACKAGES = `
  java javax jdk sun com.sun kotlin scala groovy org.codehaus.groovy clojure.lang
  com.google.common com.google.gson com.google.protobuf com.fasterxml.jackson org.bson
  org.joda org.threeten org.javamoney org.hibernate org.eclipse.persistence org.apache.openjpa
  org.apache.commons.collections org.apache.commons.collections4 org.apache.commons.lang org.apache.commons.lang3
  org.eclipse.collections io.vavr it.unimi.dsi.fastutil gnu.trove org.springframework.util`
  .trim()
  .split(/\s+/);
const IN_LIBRARY = new RegExp(`^(?:${LIBRARY_PACKAGES.join("|").replaceAll(".", "\\.")})\\.`);

/** Library classes whose fields are their data. */
const PLAIN_CLASSES = new Set(
  `java.lang.Object java.lang.StackTraceElement java.lang.reflect.Proxy java.math.MathContext java.util.regex.Pattern
  java.util.AbstractMap$SimpleEntry java.util.AbstractMap$SimpleImmutableEntry java.util.logging.Level
  java.beans.PropertyChangeEvent java.beans.IndexedPropertyChangeEvent javax.xml.namespace.QName
  java.security.Permission java.security.BasicPermission javax.management.Notification
  java.awt.Point java.awt.Dimension java.awt.Rectangle java.awt.Insets
  java.awt.geom.Point2D$Double java.awt.geom.Point2D$Float java.awt.geom.Rectangle2D$Double java.awt.geom.Rectangle2D$Float
  com.google.common.collect.ImmutableEntry kotlin.Pair kotlin.Triple scala.Tuple2 scala.Tuple3
  org.apache.commons.lang3.tuple.ImmutablePair org.apache.commons.lang3.tuple.MutablePair
  org.apache.commons.lang3.tuple.ImmutableTriple org.apache.commons.lang3.tuple.MutableTriple`.split(/\s+/),
);

/** Whether the class is the JDK's or a well-known library's. */
export function isLibraryClass({ name }: JavaClass): boolean {
  return IN_LIBRARY.test(name);
}

/** The class whose internals would be taken for data, when readers stand for the first `levelsRead` of the lineage. */
export function internalsOwner(javaClass: JavaClass, levelsRead: number): JavaClass | undefined {
  const { lineage } = javaClass;
  if (lineage[0]?.name === "java.lang.Throwable") return undefined;
  const isOpaque = (each: JavaClass): boolean => isLibraryClass(each) && !PLAIN_CLASSES.has(each.name);
  // With no fields at all, such as an empty collection's singleton, it would pass for an empty object.
  if (levelsRead === 0 && isOpaque(javaClass)) return javaClass;
  return lineage.slice(levelsRead).findLast((each) => each.fieldNames.length > 0 && isOpaque(each));
}
