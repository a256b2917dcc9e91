import { deepStrictEqual } from "node:assert";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { equalJson } from "../../../src/core/json/value.ts";
import { stringifyJson } from "../../../src/index.ts";
import { exchange, expectedFrom } from "../../../test/codecs/xml/orders.ts";
import { run } from "../../programs.ts";
import { java } from "../languages.ts";

const FIXTURE = join(import.meta.dirname, "../../../test/codecs/xml/recorded.json");
/** XStream looks into the JDK's own collections. */
const OPENS = "--add-opens=java.base/java.util=ALL-UNNAMED";

/** Each library writes an order, and reads it back migrated: under `output: original`, and under `format: xml`. */
export async function check(scratch: string, record: boolean): Promise<string> {
  process.env.JDK_JAVA_OPTIONS = OPENS;
  const runJava = await java("xml", ["Shop.java"]);
  const mono = async (version: string): Promise<string[]> => {
    const program = join(scratch, `${version}.exe`);
    const libraries = ["-r:System.Runtime.Serialization", "-r:System.Xml"];
    await run(["mcs", "-codepage:utf8", `-define:${version}`, ...libraries, `-out:${program}`, "formats/xml/Shop.cs"]);
    return run(["mono", program, scratch]);
  };
  const python = (action: string): Promise<string[]> => run(["python3", "formats/xml/shop.py", action, scratch]);

  await Promise.all([runJava("shop.Shop", "write", scratch), mono("V1"), python("write")]);
  const files = readdirSync(scratch).filter((name) => name.endsWith(".xml"));
  const libraries = files.map((name) => name.slice(0, -".xml".length));
  const recorded: Record<string, Record<string, string>> = {};
  for (const library of libraries) {
    const sent = readFileSync(join(scratch, `${library}.xml`));
    const { data, original, format } = await exchange(library, sent);
    recorded[library] = { sent: sent.toString("base64") };
    if (!equalJson(data, expectedFrom(library))) throw new Error(`${library} was read as ${stringifyJson(data)}`);
    for (const [output, bytes] of Object.entries({ original, format })) {
      writeFileSync(join(scratch, `${library}.${output}.xml`), bytes);
      recorded[library][output] = bytes.toString("base64");
    }
  }
  const read = await Promise.all([runJava("shop.Shop", "read", scratch), mono("V2"), python("read")]);
  deepStrictEqual(read.flat().sort(), libraries.flatMap((each) => [`${each} format`, `${each} original`]).sort());
  if (record) writeFileSync(FIXTURE, `${JSON.stringify(recorded, null, 2)}\n`);
  return `${libraries.join(", ")}: each was read, and read back both outputs`;
}
