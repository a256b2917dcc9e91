import { deepStrictEqual } from "node:assert";
import { spawnSync } from "node:child_process";
import { loadRegistry, type Message } from "../../var/modules/index.js";
import { tagged, workerCore } from "../core.ts";
import { orderOf, PEERS } from "../peers/typed-formats.ts";
import { CLI, folderOf } from "../processes.ts";
import { type Contestants, callsPerSecond, RATE, race, type Suite, timed } from "../rounds.ts";

const CONTENT_TYPES = {
  protobuf: "application/x-protobuf",
  avro: "avro/binary",
  msgpack: "application/msgpack",
  xml: "application/xml",
};
const PRINT_PEAK =
  'data:text/javascript,process.on("exit", () => console.error("peak", process.resourceUsage().maxRSS))';

function sentAs(contentType: string, body: Buffer): Message {
  const message = tagged(body, "1", "shop.Order");
  return { ...message, properties: { ...message.properties, contentType } };
}

export const formats: Suite = async ({ rounds }) => {
  for (const [format, { files, contentType, write, handWritten }] of Object.entries(PEERS)) {
    const upcaster = await workerCore(await loadRegistry(folderOf(files)), { format });
    const old = Array.from({ length: 1000 }, (_, number) => sentAs(contentType, write(orderOf(number))));
    for (const message of old) deepStrictEqual(upcaster(message), handWritten(message.body));
    const [hand, ours] = [`Hand-written, ${format}`, `Upcaster, ${format}`];
    const contestants = timed<Message>({ [hand]: [old, ({ body }) => handWritten(body)], [ours]: [old, upcaster] });
    (await race(contestants, rounds * 3)).ratio(RATE, ours, hand);
    console.log();
  }
};

export const formatSizes: Suite = async ({ rounds }) => {
  for (const format of Object.keys(CONTENT_TYPES)) await raceSizes(format, rounds);
};

/** Each format to itself with a migration. Memory is a command's peak, less that for an order of one line. */
async function raceSizes(format: string, rounds: number): Promise<void> {
  const schemas = folderOf((PEERS[format] ?? PEERS.avro).files);
  const registry = await loadRegistry(schemas);
  const write = await workerCore(registry, { format, versions: { "shop.Order": "1" } });
  const upcaster = await workerCore(registry, { format });
  const messageOf = (lines: number): Message =>
    sentAs(CONTENT_TYPES[format], write(sentAs("application/json", Buffer.from(JSON.stringify(orderOf(1, lines))))));
  const peakBytes = ({ body }: Message): number => {
    const flags = ["--schemas", schemas, "--type", "shop.Order@1", "--content-type", CONTENT_TYPES[format]];
    const args = ["--import", PRINT_PEAK, CLI, "convert", ...flags];
    const { status, stderr } = spawnSync(process.execPath, args, { input: body, stdio: ["pipe", "ignore", "pipe"] });
    if (status !== 0) throw new Error(`convert failed: ${stderr}`);
    return Number(/peak (\d+)/.exec(`${stderr}`)?.[1]) * 1024;
  };
  const least = peakBytes(messageOf(1));
  const contestants: Contestants = {};
  for (const lines of [10_000, 100_000]) {
    const message = messageOf(lines);
    contestants[`${format}, ${lines} lines`] = () => ({
      "ns a line": 1e9 / callsPerSecond([message], upcaster) / lines,
      "Bytes a line": (peakBytes(message) - least) / lines,
    });
  }
  const { ratio } = await race(contestants, Math.min(rounds, 3));
  for (const column of ["ns a line", "Bytes a line"])
    ratio(column, `${format}, 100000 lines`, `${format}, 10000 lines`);
  console.log();
}
