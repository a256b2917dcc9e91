import { brotliCompressSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { createRegistry, FaultError, parseJson, stringifyJson } from "../../src/index.ts";
import { objectOf, payloadsOf, STREAMS, springBatch, typeOf } from "./support.ts";

const RUNS = Number(process.env.MUTATION_RUNS ?? 200);
const limits = { expandedBytes: 100_000, batchItems: 20, depth: 32 };
const string = { type: "string" };
const line = objectOf({ sku: string, qty: { type: "integer" } });
const registry = createRegistry([
  typeOf("Order", objectOf({ id: { type: "integer" }, note: string, lines: { type: "array", items: line } }), {
    text: { title: "Order details", labels: { "Id is": "id", City: "/to/city" } },
    csv: { columns: ["id", "note", "lines"] },
    java: {
      drop: ["/lines/*/invoice"],
      readers: { "com.example.Account": (input) => [input.readLong(), input.readObject(), input.readUTF()] },
    },
  }),
]);

const { gzip, deflate, zip, ...javaStreams } = STREAMS;
const SAMPLES = {
  "Java streams": [Object.values(javaStreams), {}],
  "toString text": [
    ["Order[id=1, note=a, b, lines=[Line(sku=A, qty=2), Line{sku='B, c=d', qty=3}], by={k=Optional[v]}]"],
    {},
  ],
  "labelled lines": [['Order details\nId is: 1\nCity: Graz\nlines: [{"sku":"A"}]\n/a/b: [L[x=1]]\n'], {}],
  CSV: [
    ['id,note,lines\n1,"a ""b""",[]\r\n2,,"[Line[sku=A, qty=1]]"\n', "sep=;\n1;a;\n2;b;"],
    { properties: { type: "Order", contentType: "text/csv" } },
  ],
  "gzip, deflate and zip": [[gzip, deflate, zip], {}],
  brotli: [[brotliCompressSync(STREAMS.order)], { properties: { contentEncoding: "br" } }],
  "Spring batches": [
    [springBatch(['{"id":1}', STREAMS.record, "Order[id=2]"])],
    { headers: { springBatchFormat: "lengthHeader4" } },
  ],
};

const TELLING_BYTES = [0, 0x7f, 0xff, ...Buffer.from("pqrstuvwxyz{|}~[]()=,;'\"\n: ")];
const edit = fc.record({
  kind: fc.constantFrom("set", "set", "set", "insert", "remove", "repeat", "cut"),
  at: fc.noBias(fc.nat(1 << 20)),
  length: fc.integer({ min: 1, max: 24 }),
  byte: fc.oneof(fc.nat(255), fc.constantFrom(...TELLING_BYTES)),
});

function mutate(bytes, { kind, at, length, byte }) {
  const place = at % (bytes.length + 1);
  const rest = {
    set: [Buffer.of(byte), bytes.subarray(place + 1)],
    insert: [Buffer.of(byte), bytes.subarray(place)],
    remove: [bytes.subarray(place + length)],
    repeat: [bytes.subarray(place, place + length), bytes.subarray(place)],
    cut: [],
  };
  return Buffer.concat([bytes.subarray(0, place), ...rest[kind]]);
}

/** Runs `step`. Only a coded fault may stop it. */
function orFault(step, tally) {
  try {
    return step();
  } catch (thrown) {
    if (!(thrown instanceof FaultError)) throw thrown;
    expect(["UNDECODABLE", "LIMIT_EXCEEDED"]).toContain(thrown.fault.code);
    expect(thrown.message).not.toMatch(/Cannot read prop|is not a function|call stack/);
    tally.faults++;
  }
}

test.each(Object.keys(SAMPLES))("mutated %s end in JSON data within the limits, or in a coded fault", (name) => {
  const [samples, message] = SAMPLES[name];
  const tally = { results: 0, faults: 0 };
  const check = (data) => {
    const json = stringifyJson(data);
    // The limit counts characters, and an escape takes up to six.
    expect(json.length).toBeLessThan(limits.expandedBytes * 6);
    expect(stringifyJson(parseJson(json))).toBe(json);
    tally.results++;
  };
  const property = fc.property(
    fc.constantFrom(...samples),
    fc.array(edit, { minLength: 1, maxLength: 3 }),
    (sample, edits) => {
      const body = edits.reduce(mutate, Buffer.from(sample));
      for (const context of [{}, { inspect: true }, { registry }]) {
        const payloads = orFault(() => payloadsOf(body, { ...message, ...context, limits }), tally) ?? [];
        expect(payloads.length).toBeLessThanOrEqual(limits.batchItems);
        for (const payload of payloads) {
          orFault(() => check(payload.data), tally);
          if (payload.readAs) orFault(() => check(payload.readAs(registry.types[0].newest)), tally);
        }
      }
    },
  );
  fc.assert(property, { seed: 20_240_309, numRuns: RUNS });
  expect(Math.min(tally.results, tally.faults)).toBeGreaterThan(0);
});
