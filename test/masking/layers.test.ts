import { expect, test } from "vitest";
import { base64, embedding, eventBridgeOf, laravelOf, phpText, snsOf, structOf } from "../conventions/layered.ts";
import { messageOf, plannerOf } from "./support.ts";

const SECRET = "4111222233334444";
const data = { card: SECRET, id: "no number" };
const json = JSON.stringify(data);
const command = { "\0*\0card": phpText(SECRET), id: phpText(data.id) };
const unscaled = Buffer.from(BigInt(SECRET).toString(16).padStart(14, "0"), "hex").toString("base64");
const decimal = { type: "bytes", name: "org.apache.kafka.connect.data.Decimal", parameters: { scale: "0" } };
const source = { connector: "mysql", table: "Pay" };

const BODIES = {
  "a string": JSON.stringify(json),
  "a string that is cut short": JSON.stringify(json.slice(0, -4)),
  base64: JSON.stringify(base64(data)),
  SNS: snsOf(json, { Subject: `Card ${SECRET}` }),
  "EventBridge in SNS": snsOf(JSON.stringify(eventBridgeOf("Pay", data))),
  "Kafka Connect's bytes": { schema: structOf({ card: decimal }), payload: { ...data, card: unscaled } },
  Debezium: { op: "u", source, before: data, after: { id: data.id } },
  "PHP text": laravelOf("Pay", command),
  "PHP text that is broken": laravelOf("Pay", { ...command, id: "i:x;" }),
  "extended JSON": { ...data, card: { $numberLong: SECRET } },
  "embedded headers": embedding({ last: SECRET }, data),
};

const schemaOf = (required) => ({ type: "object", required, properties: { id: { type: "integer" } } });
const typesOf = (required) => [
  { name: "Pay", sensitive: ["/card"], versions: [{ version: "1", schema: schemaOf(required) }] },
];

test.each(
  Object.entries(BODIES).flatMap(([name, body]) => [
    [name, "its own type", body, "Pay", ["id"]],
    [name, "an unknown type", body, "Other", ["id"]],
    [name, "a schema of the envelope", body, "Pay", ["data", "absent"]],
  ]),
)("a marked value in %s is not shown, under %s", async (_name, _kind, body, type, required) => {
  const planner = await plannerOf(typesOf(required));
  const message = messageOf(type, body);
  const [{ ok, fault, mask }] = planner.plan(message);
  const shown = JSON.stringify([mask.fault(fault), planner.inspector.view(message).inspect()]);
  expect(ok).toBe(false);
  for (const form of [SECRET, unscaled, base64(data).slice(12, 32), Buffer.from(SECRET).toString("hex")])
    expect(shown).not.toContain(form);
});

test("PHP text is hidden when the job stays in its envelope", async () => {
  const planner = await plannerOf([
    { name: "Pay", sensitive: ["/card"], versions: [{ version: "1", schema: { required: ["data"] } }] },
  ]);
  const inspection = planner.inspector.view(messageOf("Pay", BODIES["PHP text"])).inspect();
  expect(inspection.isMasked).toBe(true);
  expect(JSON.stringify(inspection)).not.toContain(SECRET);
});
