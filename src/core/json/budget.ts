import { getHeapStatistics } from "node:v8";
import { FaultError } from "../../base/fault.ts";
import { DEFAULT_LIMITS, type Limits, limitExceeded } from "../../base/limits.ts";
import { Decimal } from "./decimal.ts";
import type { JsonValue } from "./value.ts";

// What data may take of the heap at its peak: parsed, validated, copied for a destination, built and printed.
export const VALUE_BYTES = 64;
/** Besides the value under it. */
export const KEY_BYTES = 96;
/** An object, an array or a Decimal, besides being a value. */
export const OBJECT_BYTES = 256;
/** Twice this in a text that has a character beyond Latin-1. */
export const CHAR_BYTES = 4;
/** With the room that a Map needs while it grows. */
export const MAP_ENTRY_BYTES = 80;
/** Escaping a key for a JSON Pointer can take this much for each character, which matters once a key is long. */
const LONG_KEY_CHAR_BYTES = 96;
const LONG_KEY = 4096;
/** A key such as "1000" makes V8 reserve a slot for every number below it, in each copy of the object. */
export const INDEX_BYTES = 36;
const LARGEST_INDEX = 5000;
const LARGEST_INDEX_GAP = 1040;

export const DEFAULT_PATTERN_MS = 1000;
const DEFAULT_EXPRESSION_STEPS = 10_000_000;

/** The young generation, the code and a registry. */
const RESERVED_BYTES = 96 * 1024 * 1024;
const HEAP_BYTES = getHeapStatistics().heap_size_limit;
const BYTES_THAT_FIT = Math.floor(Math.max((HEAP_BYTES - RESERVED_BYTES) * 0.8, HEAP_BYTES / 8));
/** The share of the memory that may go to worst-case guesses, which spare small messages the counting. */
const GUESSED_SHARE = 1 / 64;
const GUESSED_EXCESS = 15 / 16;

/** A limit that the message as a whole has used up. No other way of reading it may be tried instead. */
export class OverBudget extends FaultError {}

/** What one message may still use. The items of a batch and the bodies inside envelopes draw on the same one. */
export class Budget {
  /** The estimate so far. Setting it back to an earlier reading gives back what has since become garbage. */
  memory = 0;
  objects = 0;
  /** The latest refusal, for `unswallowed`. */
  refusal: OverBudget | undefined = undefined;
  readonly limits: Limits;
  readonly #mostMemory: number;
  readonly #mostObjects: number;
  #guessesLeft: number;
  #guessed = 0;
  #kept = 0;
  #highestIndexes: WeakMap<object, number> | undefined = undefined;
  #items = 1;
  #inflated = 0;
  #patternMs = 0;
  #expressionSteps = 0;

  constructor(limits: Limits) {
    const { objects, memoryBytes } = limits;
    this.limits = limits;
    this.#mostObjects = objects ?? Number.POSITIVE_INFINITY;
    // Whoever allows more objects than the estimate has room for knows the data better.
    this.#mostMemory =
      memoryBytes ?? Math.max(BYTES_THAT_FIT, (objects ?? 0) * (VALUE_BYTES + OBJECT_BYTES + KEY_BYTES));
    this.#guessesLeft = objects === undefined ? this.#mostMemory * GUESSED_SHARE : 0;
  }

  /** `memory`, with the guesses brought down from the worst case to a likely one. A refused body may still be held as text. */
  get likelyMemory(): number {
    return Math.max(this.memory - this.#guessed * GUESSED_EXCESS, this.#inflated * 2 * CHAR_BYTES);
  }

  /** Call it before the memory is used. Like every `take`, it throws an OverBudget. */
  take(bytes: number): void {
    if (this.memory + bytes > this.#mostMemory) {
      throw this.#refuse(
        "The memory that the message would take",
        "memoryBytes",
        this.#mostMemory,
        "Give Node a larger heap (--max-old-space-size) if such messages are expected; limits.memoryBytes follows it unless it is set.",
      );
    }
    this.memory += bytes;
  }

  /** Takes a worst case in place of a count, while there is ample room. False when the caller has to count. */
  takeGuess(bytes: number): boolean {
    if (bytes > this.#guessesLeft || this.memory + bytes > this.#mostMemory) return false;
    this.#guessesLeft -= bytes;
    this.#guessed += bytes;
    this.memory += bytes;
    return true;
  }

  /** `bytes` are for what they hold. */
  takeObjects(count: number, bytes = 0): void {
    if (this.objects + count > this.#mostObjects)
      throw this.#refuse("The number of objects, arrays and long numbers", "objects", this.#mostObjects);
    this.take(count * OBJECT_BYTES + bytes);
    this.objects += count;
  }

  /** For a key that `object` is about to get. */
  takeKey(object: object, key: string): void {
    this.take(keyBytes(key.length));
    if (key.charCodeAt(0) > 0x39) return;
    this.#highestIndexes ??= new WeakMap();
    const before = this.#highestIndexes.get(object) ?? 0;
    const highest = highestIndex(before, key);
    this.take((highest - before) * INDEX_BYTES);
    if (highest > before) this.#highestIndexes.set(object, highest);
  }

  /** For data that is about to be copied. It stops at the limit, so shared parts may make `data` huge. */
  takeData(data: JsonValue): void {
    this.take(typeof data === "string" ? VALUE_BYTES + textBytes(data) : VALUE_BYTES);
    if (typeof data !== "object" || data === null) return;
    this.takeObjects(1);
    if (data instanceof Decimal) this.take(data.text.length * CHAR_BYTES);
    else if (Array.isArray(data)) for (const item of data) this.takeData(item);
    else {
      for (const key in data) {
        this.takeKey(data, key);
        this.take(key.length * CHAR_BYTES);
        this.takeData(data[key] as JsonValue);
      }
    }
  }

  /** For parsed data that is about to be read again, piece by piece. Room for its one copy stays taken. */
  giveBack(data: JsonValue): void {
    const scale = weigh(data);
    this.memory -= Math.min(this.memory, scale.memory) / 2;
    this.objects = Math.max(0, this.objects - scale.objects);
  }

  /** For data read with no schema, which is only looked at, and so is never copied. */
  sketch<T>(read: () => T): T {
    const { memory } = this;
    const data = this.attempt(read);
    this.memory -= (this.memory - memory) / 2;
    return data;
  }

  /** What `read` took is given back when it throws. */
  attempt<T>(read: () => T): T {
    const { memory, objects } = this;
    try {
      return read();
    } catch (thrown) {
      this.memory = Math.max(memory, Math.min(this.memory, this.#kept));
      this.objects = objects;
      throw thrown;
    }
  }

  /** Says that what has been read stays in memory, even if the attempt under way fails. */
  keep(): void {
    this.#kept = this.memory;
  }

  /** For work that leaves nothing behind on the heap. */
  briefly<T>(work: () => T): T {
    const { memory } = this;
    try {
      return this.again(work);
    } finally {
      this.memory = memory;
    }
  }

  /** For another form of data whose objects have been counted: it has to keep to `limits.objects` by itself. */
  again<T>(read: () => T): T {
    const { objects } = this;
    this.objects = 0;
    try {
      return this.attempt(read);
    } finally {
      this.objects = objects;
    }
  }

  /** For a batch, which gives way to its `count` items. */
  takeItems(count: number): void {
    const { batchItems } = this.limits;
    if (this.#items + count - 1 > batchItems)
      throw this.#refuse("The number of items in the batch", "batchItems", batchItems);
    this.#items += count - 1;
  }

  takeExpressionSteps(count: number): void {
    const most = this.limits.expressionSteps ?? DEFAULT_EXPRESSION_STEPS;
    this.#expressionSteps += count;
    if (this.#expressionSteps > most) throw this.#refuse("The work of its expressions", "expressionSteps", most);
  }

  get inflatableBytes(): number {
    return this.limits.expandedBytes - this.#inflated;
  }

  /** For bytes that were decompressed, even in vain. */
  countInflated(bytes: number): void {
    this.#inflated += bytes;
  }

  get patternMsLeft(): number {
    return (this.limits.patternMs ?? DEFAULT_PATTERN_MS) - this.#patternMs;
  }

  /** Negative when a pattern took less than its allowance. That makes up for earlier tests, but not for later ones. */
  countPatternMs(ms: number): void {
    this.#patternMs = Math.max(0, this.#patternMs + ms);
  }

  outOfPatternTime(pattern: string): OverBudget {
    const what = `The time for the message's patterns, which ran out at ${pattern},`;
    const remedy = "Simplify the pattern, or raise limits.patternMs if such messages are expected.";
    return this.#refuse(what, "patternMs", this.limits.patternMs ?? DEFAULT_PATTERN_MS, remedy);
  }

  #refuse(what: string, limit: keyof Limits, most: number, remedy?: string): OverBudget {
    const { code, message, ...details } = limitExceeded(what, limit, { ...this.limits, [limit]: most }).fault;
    this.refusal = new OverBudget(code, message, { ...details, remedy: remedy ?? details.remedy });
    return this.refusal;
  }
}

// The core is synchronous, so one message is under way at a time. Validators and steps are compiled once for all
// messages, and have no other way to learn which.
let current: Budget | undefined;
let takenInAll = 0;

/** Runs synchronous `work` as one message. Inside another such call, it draws on that call's budget. */
export function withBudget<T>(limits: Limits, work: () => T): T {
  if (current) return work();
  current = new Budget(limits);
  try {
    return work();
  } finally {
    takenInAll += current.likelyMemory;
    current = undefined;
  }
}

/** Grows by each message's estimate, so the difference across a call tells what the call took. */
export function memoryTakenSoFar(): number {
  return takenInAll;
}

export function budgetUnderWay(): Budget | undefined {
  return current;
}

/** The budget of the message under way; outside any, a new one. */
export function currentBudget(limits: Limits = DEFAULT_LIMITS): Budget {
  return current ?? new Budget(limits);
}

/** Throws a refusal of the budget even when `work` caught it, and went on as if a value did not fit. */
export function unswallowed<T>(work: () => T): T {
  const budget = currentBudget();
  const earlier = budget.refusal;
  let result: T;
  try {
    result = work();
  } catch (thrown) {
    throw budget.refusal === earlier ? thrown : budget.refusal;
  }
  if (budget.refusal !== earlier) throw budget.refusal;
  return result;
}

/** What `takeData` would take. */
export function weigh(data: JsonValue): Pick<Budget, "memory" | "objects"> {
  const scale = new Budget({ ...DEFAULT_LIMITS, memoryBytes: Number.POSITIVE_INFINITY });
  scale.takeData(data);
  return scale;
}

export function keyBytes(length: number): number {
  return length > LONG_KEY ? length * LONG_KEY_CHAR_BYTES : KEY_BYTES;
}

/** The highest number that an object has slots for once it gets `key`. Past a wide gap, V8 reserves none. */
export function highestIndex(before: number, key: string): number {
  const index = key.length <= 4 ? Number(key) : 0;
  return index > before && index < Math.min(LARGEST_INDEX, before * 1.5 + LARGEST_INDEX_GAP) ? index : before;
}

/** For text that is not JSON yet, and so grows by its escapes. */
export function textBytes(text: string): number {
  if (!/[^ !#-[\]-\xff]/.test(text)) return text.length * CHAR_BYTES;
  let length = text.length;
  let bits = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text.charCodeAt(at);
    bits |= char;
    if (char === 0x22 || char === 0x5c || char === 0x09 || char === 0x0a || char === 0x0d) length++;
    else if (char < 0x20 || (char >> 11 === 0x1b && !isPaired(text, at))) length += 5;
  }
  return length * CHAR_BYTES * (bits > 0xff ? 2 : 1);
}

function isPaired(text: string, at: number): boolean {
  return (text.codePointAt(at) ?? 0) > 0xffff || (text.codePointAt(at - 1) ?? 0) > 0xffff;
}
