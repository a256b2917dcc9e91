import { createHash } from "node:crypto";

const STATUSES = ["NEW", "PAID", "SHIPPED"];
const LINE = '{"sku":"A-123456","qty":3},';
const LARGE_LINES = Math.floor((16 * 1024 * 1024 - 100) / LINE.length);

/** A number in [0, 1) that depends on its arguments alone. */
export function chance(...keys: (string | number)[]): number {
  return createHash("md5").update(keys.join()).digest().readUInt32BE(0) / 2 ** 32;
}

export function isInvalid(n: number): boolean {
  return n % 50 === 31;
}

/** A fatal message ends the process that handles it. A large one is just under 16 MiB. */
export type Special = "fatal" | "large";

export interface Letter {
  n: number;
  id: string;
  type: string;
  body: string;
  /** The ordering key, which is also in the body. Only a ledger that is given a number of keys sets it. */
  key?: string;
}

/** What is sent, and either the exact text that must come out or the code it must be stored under. */
interface Script extends Letter {
  output?: string;
  code?: string;
}

export interface Tally {
  sent: number;
  delivered: number;
  stored: number;
  lost: number;
  altered: number;
  duplicates: number;
}

/** Knows what must become of each message, without asking the product, and counts what did. */
export class Ledger {
  /** The first few wrong outcomes, in words. */
  readonly complaints: string[] = [];
  readonly #seed: number;
  readonly #keys: number | undefined;
  readonly #special = new Map<number, Special>();
  /** How often each message arrived at the destination. */
  readonly #arrivals: number[] = [];
  #stored = new Map<number, number>();
  #delivered = 0;
  #repeats = 0;
  #wrongArrivals = 0;
  #wrongFailures = 0;

  constructor(seed: number, keys?: number) {
    this.#seed = seed;
    this.#keys = keys;
  }

  get sent(): number {
    return this.#arrivals.length;
  }

  get accounted(): number {
    return this.#delivered + this.#stored.size;
  }

  /** Enters the next message. */
  issue(special?: Special): Letter {
    const n = this.#arrivals.push(0) - 1;
    if (special) this.#special.set(n, special);
    return this.#script(n);
  }

  /** Gives the letter back on its first unaltered arrival. `key` is for a broker that carries one beside the body. */
  arrived(id: string, body: string, key?: string): Letter | undefined {
    const n = this.#numberOf(id);
    const script = n === undefined ? undefined : this.#script(n);
    if (n === undefined || script?.output !== body || (key !== undefined && key !== script.key)) {
      this.#wrongArrivals++;
      this.#complain(`${id} arrived ${key === undefined ? "" : `under the key "${key}" `}as ${body}`);
      return undefined;
    }
    const earlier = this.#arrivals[n] as number;
    this.#arrivals[n] = earlier + 1;
    if (earlier === 0) this.#delivered++;
    else this.#repeats++;
    return earlier === 0 ? script : undefined;
  }

  letterOf(id: string): Letter | undefined {
    const n = this.#numberOf(id);
    return n === undefined ? undefined : this.#script(n);
  }

  isAccounted(n: number): boolean {
    return (this.#arrivals[n] as number) > 0 || this.#stored.has(n);
  }

  foundStored(id: string, body: string, code: string): void {
    const n = this.#numberOf(id);
    const script = n === undefined ? undefined : this.#script(n);
    if (n !== undefined && script?.code === code && script.body === body) {
      this.#stored.set(n, (this.#stored.get(n) ?? 0) + 1);
    } else {
      this.#wrongFailures++;
      this.#complain(`${id} was stored as ${code} with ${body}`);
    }
  }

  /** Before the store is read again from its start, so that what it has lost since counts as lost. */
  forgetStored(): void {
    this.#stored = new Map();
    this.#wrongFailures = 0;
  }

  tally(): Tally {
    const storedAgain = [...this.#stored.values()].reduce((sum, times) => sum + times - 1, 0);
    return {
      sent: this.sent,
      delivered: this.#delivered,
      stored: this.#stored.size,
      lost: this.sent - this.accounted,
      altered: this.#wrongArrivals + this.#wrongFailures,
      duplicates: this.#repeats + storedAgain,
    };
  }

  #numberOf(id: string): number | undefined {
    const n = Number(/^m(\d+)$/.exec(id)?.[1]);
    return n < this.sent ? n : undefined;
  }

  #complain(text: string): void {
    if (this.complaints.length < 5) this.complaints.push(text.slice(0, 400));
  }

  /** Of every 50, one is invalid and one has a handler. The rest are migrated, and carry an id that a double cannot. */
  #script(n: number): Script {
    const id = `m${n}`;
    const special = this.#special.get(n);
    if (special === "large") {
      const body = `{"n":${n},"lines":[${LINE.repeat(LARGE_LINES)}{}]}`;
      return { n, id, type: "Task@1", body, output: body };
    }
    if (special === "fatal") return { n, id, type: "Task@1", body: `{"n":${n},"fatal":true}`, code: "CRASH_LOOP" };
    const mixed = Math.imul(n ^ this.#seed, 0x9e3779b1) >>> 8;
    // An invalid message holds its key up for good, so it gets one of its own.
    const key = this.#keys === undefined ? undefined : isInvalid(n) ? id : `k${mixed % this.#keys}`;
    const head = key === undefined ? `{"n":${n}` : `{"n":${n},"key":"${key}"`;
    if (n % 50 === 7) return { n, id, key, type: "Task@1", body: `${head}}`, output: `${head}}` };
    const start = `${head},"id":90071992547409${10_000 + (mixed % 90_000)},"status":`;
    const text = `"é€${mixed.toString(36).repeat(1 + (mixed % 40))}"}`;
    if (isInvalid(n)) return { n, id, key, type: "Order@1", body: `${start}9,"memo":${text}`, code: "INVALID" };
    const status = mixed % STATUSES.length;
    const output = `${start}"${STATUSES[status]}","note":${text}`;
    return { n, id, key, type: "Order@1", body: `${start}${status},"memo":${text}`, output };
  }
}
