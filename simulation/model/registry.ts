import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { divertingSteps } from "./fates.ts";
import { protoFile } from "./protobuf.ts";

export type TypeName = "Order" | "Note" | "Refund" | "Line";

/** One state of the registry. */
export interface Edition {
  /** The newest version of each type, or 0 while it is unknown. */
  newest: Readonly<Record<TypeName, number>>;
  /** The fields that are marked as sensitive. */
  marks: readonly string[];
  /** Whether Order's first migration computes, discards and makes Lines. */
  diverts: boolean;
  /** A mistake: Lines are made with the wrong sign. */
  hasWrongLines?: boolean;
  /** A mistake: Order's first step takes cards for bank transfers. */
  isSwapped?: boolean;
  /** A mistake: no Order fits its newest schema. */
  isTooStrict?: boolean;
  /** A mistake: Note's function multiplies by 10 and not by 100. */
  hasWrongCode?: boolean;
}

/** What each version of a type calls the amount. */
export const AMOUNT_FIELD = ["", "amount", "total", "sum"] as const;
export const METHODS = ["card", "bank"];

export function firstEdition(hasMarks: boolean, diverts: boolean): Edition {
  return {
    newest: { Order: 2, Note: 2, Refund: 0, Line: 2 },
    marks: hasMarks ? ["cardNumber", "wallet"] : [],
    diverts,
  };
}

function schemaOf(type: TypeName, version: number, { isTooStrict, newest }: Edition): object {
  const text = { type: "string" };
  const maximum = isTooStrict && type === "Order" && version === newest.Order ? 0 : undefined;
  const properties = {
    ref: text,
    key: text,
    [AMOUNT_FIELD[version] as string]: { type: "integer", maximum },
    method: type === "Order" ? { enum: version === 1 ? [0, 1] : METHODS } : undefined,
    cardNumber: text,
    token: text,
    iban: text,
    wallet: { type: "object", additionalProperties: { type: "integer" } },
  };
  // The amount is optional, so data that misses its migration still passes.
  return { type: "object", properties, required: ["ref"] };
}

function stepsTo(type: TypeName, version: number, { isSwapped, diverts, hasWrongLines }: Edition): object[] {
  const rename = { op: "rename", path: `/${AMOUNT_FIELD[version - 1]}`, to: AMOUNT_FIELD[version] };
  if (type === "Note") return [{ op: "call", name: "toCents", path: "/amount" }, rename];
  if (type !== "Order" || version > 2) return [rename];
  return [
    rename,
    { op: "enumToString", path: "/method", values: isSwapped ? METHODS.toReversed() : METHODS },
    ...(diverts ? divertingSteps(hasWrongLines) : []),
  ];
}

/** The registry's files, by path. */
export function filesOf(edition: Edition): Map<string, string> {
  const files = new Map<string, string>();
  const put = (path: string, value: unknown): unknown => files.set(path, JSON.stringify(value));
  for (const [type, newest] of Object.entries(edition.newest) as [TypeName, number][]) {
    for (let version = 1; version <= newest; version++) {
      if (type === "Note") files.set(`Note/v${version}.proto`, protoFile(AMOUNT_FIELD[version] as string));
      else put(`${type}/v${version}.schema.json`, schemaOf(type, version, edition));
      if (version > 1) put(`${type}/v${version}.migration.json`, stepsTo(type, version, edition));
    }
  }
  put("Order/type.json", {
    sensitive: edition.marks.map((field) => `/${field}`),
    text: { title: "Order slip", labels: { Ref: "ref", Key: "key", Amount: "amount", "Card is": "cardNumber" } },
  });
  files.set("Note/model.ts", `exports.toCents = (amount) => amount * ${edition.hasWrongCode ? 10 : 100};`);
  return files;
}

/** Writes the files that differ. */
export function writeFiles(dir: string, files: Iterable<readonly [string, string]>): void {
  for (const [path, text] of files) {
    const file = join(dir, path);
    if (existsSync(file) && readFileSync(file, "utf8") === text) continue;
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text);
  }
}

export function replaceFolder(dir: string, edition: Edition): void {
  rmSync(dir, { recursive: true, force: true });
  writeFiles(dir, filesOf(edition));
}
