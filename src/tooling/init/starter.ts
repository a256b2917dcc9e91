import type { JsonObject } from "../../core/json/value.ts";
import { jsonFileText } from "../json-text.ts";

export const EDITOR_FOLDER = ".upcaster";
const TYPE = "schemas/shop.OrderPlaced";
const STATUSES = ["NEW", "PAID", "SHIPPED"];

const CONFIG = `# yaml-language-server: $schema=${EDITOR_FOLDER}/config.schema.json
name: orders
schemas: schemas
handlers: handlers.ts
# Files dropped into var/inbox come out in var/outbox. For a broker, write instead:
#   { transport: amqp, url: "amqp://127.0.0.1", queue: orders.raw }
#   { transport: bullmq, url: "redis://127.0.0.1", queue: orders.raw }
#   { transport: kafka, brokers: ["127.0.0.1:9092"], topic: orders.raw, group: upcaster.orders }
source: { transport: folder, path: var/inbox }
destinations:
  # Each message goes on in the form that it came in, so its consumer needs no change.
  - { transport: folder, path: var/outbox, output: original }
`;

const MODEL = `import { OrderPlaced } from "../generated.js";

/** What each message is built as. Its fields come from the newest schema, through \`upcaster codegen\`. */
export default class Order extends OrderPlaced {
  /** Lets Upcaster fill instances itself. Remove it if you add a constructor or a private field. */
  static override readonly passive = "frozen";

  get isOpen(): boolean {
    return this.status !== "SHIPPED";
  }
}
`;

const HANDLERS = `import type { Handlers } from "upcaster";
import type { Objects } from "./schemas/generated.js";

export default {
  "shop.OrderPlaced": (order, { fromVersion }) => {
    console.log(\`Order \${order.orderId}, sent as version \${fromVersion}, is \${order.isOpen ? "open" : "done"}\`);
  },
} satisfies Handlers<Objects>;
`;

function orderSchema(status: JsonObject, placedAt: JsonObject): string {
  const properties = { orderId: { type: "integer", format: "int64" }, status, placedAt };
  return jsonFileText({ type: "object", required: Object.keys(properties), properties });
}

function sample(version: string, body: string): string {
  return `${JSON.stringify({ properties: { type: `shop.OrderPlaced@${version}` }, headers: {}, body })}\n`;
}

/** The project's own files, by path. */
export const STARTER_FILES: Readonly<Record<string, string>> = {
  "worker.yaml": CONFIG,
  "handlers.ts": HANDLERS,
  "samples.ndjson":
    sample("1", '{"orderId":9007199254740993,"status":1,"placedAt":1767225600000}') +
    sample("2", '{"orderId":1002,"status":"SHIPPED","placedAt":"2026-01-02T09:30:00+01:00"}'),
  "schemas/registry.json": jsonFileText({ $schema: `../${EDITOR_FOLDER}/registry.schema.json`, namespaces: ["shop"] }),
  [`${TYPE}/type.json`]: jsonFileText({
    $schema: `../../${EDITOR_FOLDER}/type.schema.json`,
    description: "A customer has checked out.",
  }),
  [`${TYPE}/v1.schema.json`]: orderSchema(
    { enum: [0, 1, 2], description: "The ordinal of an enum." },
    { type: "integer", minimum: 0, maximum: 4_102_444_800_000, description: "Milliseconds since the epoch." },
  ),
  [`${TYPE}/v2.schema.json`]: orderSchema({ enum: STATUSES }, { type: "string", format: "date-time" }),
  [`${TYPE}/v2.migration.json`]: jsonFileText([
    { op: "enumToString", path: "/status", values: STATUSES },
    { op: "convert", path: "/placedAt", from: "epoch-millis", to: "date-time" },
  ]),
  [`${TYPE}/model.ts`]: MODEL,
};

/** Files that an existing project will have its own of. Upcaster runs without them. */
export const SUPPORTING_FILES: Readonly<Record<string, string>> = {
  ".gitignore": "node_modules/\nvar/\n",
  "package.json": jsonFileText({ private: true, type: "module" }),
  "tsconfig.json": jsonFileText({
    compilerOptions: { target: "es2023", module: "nodenext", strict: true, noEmit: true, skipLibCheck: true },
  }),
  // A migration is an array, so it has no room for a "$schema" key.
  ".vscode/settings.json": jsonFileText({
    "json.schemas": [{ fileMatch: ["*.migration.json"], url: `./${EDITOR_FOLDER}/migration.schema.json` }],
  }),
};
