import fc from "fast-check";
import { expect, test } from "vitest";
import { FaultError } from "../../src/base/fault.ts";
import { DEFAULT_LIMITS } from "../../src/base/limits.ts";
import { phpToJson, readPhp } from "../../src/core/conventions/layers/php-reader.ts";
import { PhpWriter } from "../../src/core/conventions/layers/php-writer.ts";
import { Decimal } from "../../src/index.ts";
import { laravelOf, object, phpObject, phpText, readBy, rename, sentBy, typeOf } from "./layered.ts";

const NAME = "App\\Jobs\\Bill";
const job = (members) => ({ body: laravelOf(NAME, members) });
const bill = (steps?, schema = {}) => typeOf("App.Jobs.Bill", schema, steps);
const model = phpObject("Illuminate\\Contracts\\Database\\ModelIdentifier", {
  class: phpText("App\\User"),
  id: "i:4;",
});

const VALUES = [
  ["N;", null],
  ["b:0;", false],
  ["i:-9223372036854775808;", new Decimal("-9223372036854775808")],
  ["d:20;", 20],
  ["d:0.1;", 0.1],
  ["d:1.0E+25;", new Decimal("1.0E+25")],
  [phpText('é";}😀'), 'é";}😀'],
  ['E:11:"Suit:Hearts";', "Hearts"],
  ["a:2:{i:0;i:5;i:1;N;}", [5, null]],
  ['a:3:{i:5;b:1;s:9:"__proto__";i:1;i:2;b:0;}', JSON.parse('{"5":true,"__proto__":1,"2":false}')],
  ["a:2:{i:1;b:1;i:0;b:0;}", { 0: false, 1: true }],
  [model, { class: "App\\User", id: 4 }],
];

test.each(VALUES)("%s is read, and written as it was under a new name and the same visibility", async (sent, plain) => {
  const members = (key) => ({ open: "i:77;", [`\0${NAME}\0${key}`]: sent });
  expect(readBy(bill(), job(members("a"))).data).toEqual({ open: 77, a: plain });
  expect((await sentBy(bill([rename("/a", "b")]), job(members("a")))).data).toEqual(job(members("b")).body);
});

test("a moved enum stays one", async () => {
  const { data } = await sentBy(
    bill([{ op: "move", from: "/a/s", to: "/suit" }]),
    job({ a: 'a:1:{s:1:"s";E:11:"Suit:Hearts";}' }),
  );
  expect(data.data.command).toContain('s:4:"suit";E:11:"Suit:Hearts";');
});

test("Laravel's own properties become headers", async () => {
  const members = { id: "i:1;", job: "N;", queue: phpText("mail"), chained: "a:0:{}", "\0*\0delay": "i:3;" };
  const { data, headers, properties } = await sentBy(bill(), job(members), { destination: { output: "plain" } });
  expect([data, properties.messageId]).toEqual([{ id: 1, delay: 3 }, "job-1"]);
  expect(headers).toMatchObject({ laravel_queue: "mail", laravel_chained: "[]", laravel_maxTries: 3 });
});

test("an empty array is a map where the schema says so", () => {
  expect(readBy(bill(undefined, object({ a: object({}) })), job({ a: "a:0:{}", b: "a:0:{}" })).data).toEqual({
    a: {},
    b: [],
  });
});

test("a job that was pushed by name has plain data", () => {
  const body = { uuid: "u", displayName: NAME, job: `${NAME}@fire`, data: { id: 1 } };
  expect(readBy(bill(), { body }).data).toEqual({ id: 1 });
});

test("a reference is a copy", () => {
  const { data } = readBy(bill([rename("/b/id", "key")]), job({ a: model, b: "r:2;", c: "R:4;" }));
  expect(data).toEqual({ a: { class: "App\\User", id: 4 }, b: { class: "App\\User", key: 4 }, c: 4 });
});

test("a new property gets the visibility of the others, and is refused when they differ", async () => {
  const type = bill([{ op: "default", path: "/n", value: 1.5 }]);
  const members = { "\0*\0a": "i:1;", queue: "N;" };
  expect((await sentBy(type, job(members))).data).toEqual(job({ ...members, "\0*\0n": "d:1.5;" }).body);
  expect((await sentBy(type, job({ ...members, b: "i:2;" }))).fault.message).toContain("visibility");
});

const doubling = Object.fromEntries(
  Array.from({ length: 40 }, (_, at) => [`k${at}`, at === 0 ? "a:0:{}" : `a:2:{i:0;R:${at + 1};i:1;R:${at + 1};}`]),
);

test.each([
  ["an encrypted job", "eyJpdiI6IiJ9", "UNDECODABLE", /encrypted/],
  ["a wrong length", { a: 's:9:"secret";' }, "UNDECODABLE", /PHP serialization cannot be read at byte/],
  ["a count that is too high", { a: "a:2000000000:{i:0;N;}" }, "UNDECODABLE", /PHP serialization/],
  ["text after the end", `${phpObject(NAME, {})}N;`, "UNDECODABLE", /end of the text/],
  ["infinity", { a: "d:INF;" }, "UNDECODABLE", /INF or NAN at \/a/],
  ["a cycle", { a: "r:1;" }, "UNDECODABLE", /holds it/],
  ["a Serializable", { a: 'C:1:"X":1:{x}' }, "UNDECODABLE", /Serializable/],
  ["two properties of one name", { a: "N;", "\0Base\0a": "N;" }, "UNDECODABLE", /one name at \/a/],
  ["an array that would be written as an object", { a: 'a:1:{s:6:"@class";s:1:"X";}' }, "UNDECODABLE", /@class/],
  ["deep nesting", { a: `${"a:1:{i:0;".repeat(5000)}N;${"}".repeat(5000)}` }, "LIMIT_EXCEEDED", /depth/],
  ["references that double", doubling, "LIMIT_EXCEEDED", /references/],
])("%s is refused", (_name, command, code, message) => {
  const { error } = readBy(bill(), job(command));
  expect(error).toMatchObject({ code, type: "App.Jobs.Bill", message: expect.stringMatching(message) });
  expect(JSON.stringify(error)).not.toContain("secret");
  expect(readBy(bill(undefined, object({ data: {} })), job(command)).data).toEqual(job(command).body);
});

test("damaged text is refused, or is read and written alike", () => {
  const whole = phpObject(NAME, Object.fromEntries(VALUES.map(([sent], at) => [`k${at}`, sent])));
  const property = fc.property(
    fc.nat(whole.length),
    fc.nat(3),
    fc.constantFrom(...'019:;{}"aOsR', ""),
    (at, cut, char) => {
      let sent;
      try {
        sent = readPhp(whole.slice(0, at) + char + whole.slice(at + cut), DEFAULT_LIMITS);
      } catch (thrown) {
        return thrown instanceof FaultError;
      }
      try {
        const entries = Object.entries(phpToJson(sent)).filter(([key]) => key !== "@class");
        const writer = new PhpWriter(sent, (keys) => ({ sources: [keys], field: keys }), String);
        const written = writer.map(sent.className, entries, sent, []);
        expect(phpToJson(readPhp(written, DEFAULT_LIMITS))).toEqual(phpToJson(sent));
      } catch (thrown) {
        expect(thrown.fault?.expected).toMatch(/holds exactly/);
      }
      return true;
    },
  );
  fc.assert(property, { seed: 17, numRuns: 500 });
});
