export interface Sample {
  type: string;
  /** In Protobuf's text format, which only the real libraries read. */
  text: string;
  /** The same message as data. */
  json: string;
}

const SIGNED_32 = "[-2147483648, -1, 0, 2147483647]";
const UNSIGNED_32 = "[0, 128, 4294967295]";
const SIGNED_64 =
  "[-9223372036854775808, -9007199254740993, -4503599627370497, -1, 4294967296, 9007199254740993, 9223372036854775807]";
const UNSIGNED_64 = "[0, 9007199254740991, 9223372036854775808, 18446744073709551615]";
const INTEGERS = Object.entries({
  i32: SIGNED_32,
  s32: SIGNED_32,
  sf32: SIGNED_32,
  u32: UNSIGNED_32,
  f32: UNSIGNED_32,
  i64: SIGNED_64,
  s64: SIGNED_64,
  sf64: SIGNED_64,
  u64: UNSIGNED_64,
  f64: UNSIGNED_64,
});
const DOUBLES = "[0.1, 5e-324, 1.7976931348623157e308, 123456789.12345679]";
const FLOATS = "[0.1, 1e-45, 3.4028235e38, 16777216, 1.0000001]";
const LONG_TEXT = "é€😀".repeat(20);

export const SAMPLES: readonly Sample[] = [
  {
    type: "peer.Everything",
    text: `id: "a" integers { ${INTEGERS.map(([name, list]) => `${name}: ${list}`).join(" ")} }`,
    json: `{"id": "a", "integers": {${INTEGERS.map(([name, list]) => `"${name}": ${list}`).join(", ")}}}`,
  },
  {
    type: "peer.Everything",
    text: String.raw`id: "${LONG_TEXT}" others { doubles: ${DOUBLES} floats: ${FLOATS} zero: -0.0 flag: true
      blob: "\000\377\376" statuses: [NEW, SETTLED, LOST] present: 0 }`,
    json: `{"id": "${LONG_TEXT}", "others": {"doubles": ${DOUBLES}, "floats": ${FLOATS}, "zero": -0.0, "flag": true,
      "blob": "AP/+", "statuses": ["NEW", "PAID", "LOST"], "present": 0}}`,
  },
  {
    type: "peer.Everything",
    text: `id: "a" containers { prices { key: "__proto__" value { currency: "EUR" units: 9007199254740993 nanos: 1 } }
      prices { key: "" value {} } names { key: -9223372036854775808 value: "least" } flags { key: false value: NEW }
      flags { key: true value: LOST } children {} children { id: "b" } }`,
    json: `{"id": "a", "containers": {"prices": {"__proto__": {"currency": "EUR", "units": 9007199254740993, "nanos": 1},
      "": {"currency": "", "units": 0, "nanos": 0}}, "names": {"-9223372036854775808": "least"},
      "flags": {"false": "NEW", "true": "LOST"}, "children": [{"id": ""}, {"id": "b"}]}}`,
  },
  {
    type: "peer.Everything",
    text: String.raw`id: "a" known { times { seconds: -62135596800 } times { seconds: 253402300799 nanos: 999999999 }
      times { seconds: 1715938200 nanos: 120000000 } times { seconds: -1 nanos: 1000 }
      spans { seconds: 315576000000 nanos: 999999999 } spans { seconds: -1 nanos: -500000000 } spans {}
      count { value: 18446744073709551615 } note {} mask { paths: "a_b.c" } nothing {}
      extra { fields { key: "k" value { list_value { values { null_value: NULL_VALUE } values { number_value: 1.5 }
        values { string_value: "" } values { bool_value: false } values { struct_value {} } } } } }
      details { type_url: "type.googleapis.com/common.Money" value: "\n\003EUR" }
      details { type_url: "type.googleapis.com/google.protobuf.Timestamp" value: "\020\001" }
      details { type_url: "example.com/other.Thing" value: "\010\001" } }`,
    json: `{"id": "a", "known": {"times": ["0001-01-01T00:00:00Z", "9999-12-31T23:59:59.999999999Z",
      "2024-05-17T09:30:00.120Z", "1969-12-31T23:59:59.000001Z"], "spans": ["PT315576000000.999999999S", "-PT1.5S", "PT0S"],
      "count": 18446744073709551615, "note": "", "mask": {"paths": ["a_b.c"]}, "nothing": {},
      "extra": {"k": [null, 1.5, "", false, {}]},
      "details": [{"@type": "type.googleapis.com/common.Money", "currency": "EUR", "units": 0, "nanos": 0},
        {"@type": "type.googleapis.com/google.protobuf.Timestamp", "value": "1970-01-01T00:00:00.000000001Z"},
        {"@type": "example.com/other.Thing", "$bytes": "CAE="}]}}`,
  },
  {
    type: "peer.Legacy",
    text: `id: "a" LineItem { quantity: -2 Note { text: "" } } LineItem { quantity: 0 } kinds: [TRADE, RETAIL]
      [peer.trace]: 18446744073709551615 [peer.Audit.audits] { by: "x" }`,
    json: `{"id": "a", "lineitem": [{"quantity": -2, "note": {"text": ""}}, {"quantity": 0}], "kinds": ["TRADE", "RETAIL"],
      "[peer.trace]": 18446744073709551615, "[peer.Audit.audits]": [{"by": "x"}]}`,
  },
  {
    type: "peer.Modern",
    text: 'id: "a" count: 0 next { next {} sizes: [1, -1] }',
    json: '{"id": "a", "count": 0, "next": {"id": "", "next": {"id": "", "sizes": []}, "sizes": [1, -1]}, "sizes": []}',
  },
];
