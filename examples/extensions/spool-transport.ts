import { randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { open, rename, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { deserialize, serialize } from "node:v8";
import {
  BatchWriter,
  ByteBudget,
  type Delivery,
  type Destination,
  type Log,
  type Message,
  type Source,
  type Transport,
} from "upcaster";
import { z } from "zod";

const POLL_MS = 50;
const optionsShape = z.strictObject({ dir: z.string().min(1) });
type Options = z.output<typeof optionsShape>;

/** A queue for one consumer, kept as a folder with one file for each message. */
export const spoolTransport: Transport<Options, Options> = {
  name: "spool",
  needsOneConsumer: true,
  sourceOptions: optionsShape,
  destinationOptions: optionsShape,
  createSource: ({ dir }, { baseDir, log }) => spoolSource(resolve(baseDir, dir), log),
  createDestination: ({ dir }, { baseDir, log }) => spoolDestination(resolve(baseDir, dir), log),
  inletOptions: (options) => options,
  async inspect({ dir }, { baseDir }) {
    return [{ level: "ok", message: `${waitingIn(resolve(baseDir, dir)).length} messages wait in ${dir}` }];
  },
};

function waitingIn(dir: string): string[] {
  return existsSync(dir)
    ? readdirSync(dir)
        .filter((name) => name.endsWith(".message"))
        .sort()
    : [];
}

function spoolSource(dir: string, log: Log): Source {
  const handedOut = new Set<string>();
  let [isPaused, isClosed] = [false, false];
  let trouble: string | undefined;
  let timer: NodeJS.Timeout | undefined;

  const handOut = (receive: (delivery: Delivery) => void, budget: ByteBudget, leftOver: ReadonlySet<string>): void => {
    for (const name of waitingIn(dir).filter((each) => !handedOut.has(each))) {
      if (isPaused || budget.isSpent) return;
      const message: Message = deserialize(readFileSync(join(dir, name)));
      handedOut.add(name);
      budget.take(message.body.length);
      const ack = (): void => {
        budget.giveBack(message.body.length);
        try {
          if (!isClosed) rmSync(join(dir, name), { force: true });
          handedOut.delete(name);
        } catch (error) {
          log.warn({ name, reason: String(error) }, "cannot remove a message; it will come again after a restart");
        }
      };
      receive({ message, redelivered: leftOver.has(name), ack });
    }
  };

  return {
    address: `spool://${dir}`,
    get available() {
      return trouble === undefined;
    },
    get trouble() {
      return trouble;
    },
    async start(receive, limits) {
      // A process that died may have been working on any of these.
      const [budget, leftOver] = [new ByteBudget(limits?.maxBytes), new Set(waitingIn(dir))];
      if (isClosed) return;
      timer = setInterval(() => {
        try {
          handOut(receive, budget, leftOver);
          trouble = undefined;
        } catch (error) {
          trouble = String(error);
        }
      }, POLL_MS);
    },
    async pause() {
      isPaused = true;
    },
    async resume() {
      isPaused = false;
    },
    isDrained: async () => waitingIn(dir).length === 0,
    async close() {
      isClosed = true;
      clearInterval(timer);
    },
  };
}

function spoolDestination(dir: string, log: Log): Destination {
  const address = `spool://${dir}`;
  const [startedAt, writerId] = [Date.now(), randomUUID()];
  let count = 0;
  // Each name is chosen before the first try, so a repeated write replaces its own file.
  const write = async (files: { name: string; bytes: Buffer }[]): Promise<void> => {
    await Promise.all(files.map(({ name, bytes }) => writeFile(join(dir, `${name}.part`), bytes, { flush: true })));
    for (const { name } of files) await rename(join(dir, `${name}.part`), join(dir, `${name}.message`));
    const folder = await open(dir);
    await folder.sync().finally(() => folder.close());
  };
  const writer = new BatchWriter(write, { address, log, maxItems: 100 });

  return {
    address,
    get available() {
      return writer.trouble === undefined;
    },
    get trouble() {
      return writer.trouble;
    },
    open: async () => void mkdirSync(dir, { recursive: true }),
    publish({ body, properties, headers }) {
      const name = `${startedAt}-${writerId}-${String(count++).padStart(12, "0")}`;
      return writer.add({ name, bytes: serialize({ body, properties, headers }) }, body.length);
    },
    close: () => writer.close(),
  };
}
