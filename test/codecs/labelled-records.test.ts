import { expect, test } from "vitest";
import { labelledCodec } from "../../src/core/codecs/text/labelled.ts";
import { createRegistry } from "../../src/index.ts";
import { converterFor, objectOf, payloadsOf, typeOf } from "./support.ts";

const schema = objectOf({ fault: { type: "string" }, room: { type: "integer" } });
const ticket = (otherLines = undefined) =>
  typeOf("Ticket", schema, { text: { title: "Repair ticket", labels: { Fault: "fault", Room: "room" }, otherLines } });
const visit = typeOf("Visit", schema, { text: { title: "Site visit" } });
const read = (body, otherLines = undefined) =>
  converterFor([ticket(otherLines), visit])(body).map((result) => result.data ?? result.error);

test("an unknown label under a text has two readings, and the setting picks one", () => {
  const body = "Repair ticket\nFault: leak\nwhere: sink\nRoom: 4";
  expect(read(body)).toMatchObject([
    {
      path: "/fault",
      message: expect.stringContaining('"leak" or as "leak\\nwhere: sink"'),
      remedy: expect.stringContaining("text.otherLines"),
    },
  ]);
  expect(read(body, "field")).toEqual([{ fault: "leak", where: "sink", room: 4 }]);
  expect(read(body, "continue")).toEqual([{ fault: "leak\nwhere: sink", room: 4 }]);
});

test("a continued text keeps its blank lines and indentation, and a number is never continued", () => {
  const body = "Repair ticket\r\nFault: leak\r\n\r\n  under the sink\r\n\r\nRoom: 4\r\nfloor: 2\r\n";
  expect(read(body)[0].remedy).toContain('"continue"');
  expect(read(body, "continue")).toEqual([{ fault: "leak\n\n  under the sink", room: 4, floor: "2" }]);
});

test("continued text is written only where it is read back", () => {
  const write = (data) => labelledCodec.encode(data, createRegistry([ticket("continue")]).types[0].newest);
  const data = { fault: "leak\n\nwhere: sink", floor: "2" };
  expect(read(write(data), "continue")).toEqual([data]);
  for (const fault of ["leak\nRoom: 5", "leak\nRepair ticket"]) expect(() => write({ fault })).toThrow("one line");
});

test("each title starts a message, which fails and is stored alone", () => {
  const body = "Repair ticket\nRoom: 4\n\nRepair ticket\nRoom: attic\nSite visit\nroom: 6\n";
  expect(converterFor([ticket(), visit])(body)).toMatchObject([
    { type: "Ticket", data: { room: 4 } },
    { error: { code: "INVALID", path: "/room" } },
    { type: "Visit", data: { room: 6 } },
  ]);
  const context = { registry: createRegistry([ticket(), visit]), properties: { messageId: "m" } };
  const { message } = payloadsOf(body, context)[1];
  expect([String(message.body), message.properties.messageId]).toEqual(["Repair ticket\nRoom: attic\n", "m#2"]);
  expect(() => payloadsOf(body, { ...context, limits: { batchItems: 2 } })).toThrow("items in the batch");
});
