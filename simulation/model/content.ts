import type { Fate } from "./fates.ts";
import { AMOUNT_FIELD, type Edition, METHODS, type TypeName } from "./registry.ts";

/** What a producer, or a person who edits it, means by one message or one item of a batch. */
export interface Content {
  /** No other item has it, not even a twin. */
  serial: number;
  type: TypeName;
  version: number;
  key: string | undefined;
  amount: number;
  /** Absent in the forms that have no place for it. */
  method: number | undefined;
  /** `amount` is text there, `wallet` has a wrong value under a secret key, and `cut` lacks its end. */
  flaw: "none" | "amount" | "wallet" | "cut";
  /** Whether it has the fields that only JSON carries here. */
  isRich: boolean;
  fate: Fate;
  /** The item whose card number its token is computed from. An Order has no token at version 1. */
  tokenFrom: number | undefined;
}

/** Too long for a double, in a field that no schema mentions. */
export const LONG_NUMBER = "9007199254740993";

export const refOf = (serial: number): string => `ref-${serial}-`;
export const badAmountOf = (serial: number): string => `bad-${serial}-`;
export const cardOf = (serial: number): string => `41111111${String(serial).padStart(8, "0")}`;
const tokenOf = (serial: number): string => cardOf(serial).replace("41111111", "tok-").replaceAll("0", "z");
export const ibanOf = (serial: number): string => `DE893704${String(serial).padStart(8, "0")}`;
export const walletKeyOf = (serial: number): string => `visa-55555555${String(serial).padStart(8, "0")}`;

/** What finds the values of each field that can be marked. */
export const SECRETS: Readonly<Record<string, RegExp>> = {
  cardNumber: /41111111\d{8}|tok-[z\d]{8}/,
  iban: /DE893704\d{8}/,
  wallet: /55555555\d{8}/,
};

export function serialsIn(text: string): number[] {
  return [...new Set(Array.from(text.matchAll(/ref-(\d+)-/g), (match) => Number(match[1])))];
}

/** Its data at a version, worked out without the product. `edition` matters only for its mistakes. */
export function dataAt(content: Content, version: number, edition?: Edition): Record<string, unknown> {
  const { serial, type, key, amount, method, flaw, isRich, tokenFrom } = content;
  const crossesFirstStep = Math.min(version, content.version) === 1 && version !== content.version;
  const sign = type === "Line" && edition?.hasWrongLines ? -1 : 1;
  const factor = type === "Note" && crossesFirstStep ? (edition?.hasWrongCode ? 10 : 100) : sign;
  const choice = method !== undefined && edition?.isSwapped && crossesFirstStep ? 1 - method : method;
  const rich = {
    iban: ibanOf(serial),
    wallet: { [walletKeyOf(serial)]: flaw === "wallet" ? "many" : 1 },
    memo: JSON.stringify({ cardNumber: cardOf(9_000_000 + serial) }),
    extra: LONG_NUMBER,
  };
  const data = {
    ref: refOf(serial),
    key,
    [AMOUNT_FIELD[version] as string]: flaw === "amount" ? badAmountOf(serial) : amount * factor,
    method: choice === undefined || version === 1 ? choice : METHODS[choice],
    cardNumber: type === "Line" ? undefined : cardOf(serial),
    token: tokenFrom && (type === "Line" || version > 1) ? tokenOf(tokenFrom) : undefined,
    ...(isRich ? rich : {}),
  };
  return Object.fromEntries(Object.entries(data).filter(([, value]) => value !== undefined));
}

/** The long number is text in `dataAt`, and a number on the wire. */
export function toJson(value: unknown): string {
  return JSON.stringify(value).replaceAll(`"${LONG_NUMBER}"`, LONG_NUMBER);
}

/** Undefined for what is no JSON. */
export function fromJson(text: string): unknown {
  try {
    return JSON.parse(text.replace(new RegExp(`(?<=:\\s*)${LONG_NUMBER}`, "g"), '"$&"'));
  } catch {
    return undefined;
  }
}
