import { brotliCompressSync, constants, deflateSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { springBatch } from "../codecs/support.ts";

const text = { type: "string" };
const object = (properties) => ({ type: "object", properties });
const amount = { type: "integer" };

/** Types that hold a card number, in the form that `defineType` takes. */
export const TYPES = [
  {
    name: "Pay",
    sensitive: ["/card/number", "/wallet", "/guests/*/passport"],
    text: { title: "Payment", labels: { "Paid with": "/card/number", Sum: "amount" } },
    csv: { columns: { Plastic: "/card/number", Sum: "amount" } },
    versions: [
      { version: "1", schema: object({ pan: text, amount }) },
      {
        version: "2",
        schema: object({
          card: object({ number: { ...text, maxLength: 20 } }),
          wallet: { type: "object", additionalProperties: amount },
          guests: { type: "array" },
          amount,
        }),
        migration: [{ op: "move", from: "/pan", to: "/card/number" }],
      },
    ],
  },
  {
    name: "Row",
    sensitive: ["/iban"],
    csv: { columns: ["iban", "amount"] },
    versions: [{ version: "1", schema: object({ iban: text, amount }) }],
  },
  {
    name: "charge",
    sensitive: ["/args/1"],
    versions: [{ version: "1", schema: object({ kwargs: object({ amount }) }) }],
  },
  { name: "Note", versions: [{ version: "1", schema: object({ amount }) }] },
];

export const TYPE_FILES = Object.fromEntries(
  TYPES.flatMap(({ name, versions, ...settings }) => [
    [`schemas/${name}/type.json`, settings],
    ...versions.map(({ version, schema }) => [`schemas/${name}/v${version}.schema.json`, schema]),
    ...versions.flatMap(({ version, migration }) =>
      migration ? [[`schemas/${name}/v${version}.migration.json`, migration]] : [],
    ),
  ]),
);

const quote = JSON.stringify;
const escaped = (value) =>
  `"${value.replace(/[\s\S]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`)}"`;
const cell = (value) => `"${value.replaceAll('"', '""')}"`;
const others = Array.from({ length: 250 }, (_, at) => `{"passport":"zz${at}zz"}`).join();

/** The members of a JSON object that hold the secret. */
const MEMBERS = {
  plain: (secret) => `"card":{"number":${quote(secret)}}`,
  oldName: (secret) => `"pan":${quote(secret)}`,
  escapes: (secret) => `${escaped("card")}:{${escaped("number")}:${escaped(secret)}}`,
  otherCase: (secret) => `"Card":{"NUMBER":${quote(secret)}}`,
  flat: (secret) => `"card_number":${quote(secret)}`,
  dotted: (secret) => `"order.card.number":${quote(secret)}`,
  number: (secret) => `"card":{"number":${/^\d+$/.test(secret) ? secret : quote(secret)}}`,
  tooLong: (secret) => `"card":{"number":${quote(`${"-".repeat(105)}${secret}`)}}`,
  scalarParent: (secret) => `"card":${quote(secret)}`,
  listParent: (secret) => `"card":[{"number":${quote(secret)}}]`,
  objectValue: (secret) => `"card":{"number":{"digits":[${quote(secret)}]}}`,
  key: (secret) => `"wallet":{${quote(`visa/${secret}`)}:"x"}`,
  keyElsewhere: (secret) => `"pan":${quote(secret)},"seen":{${quote(secret)}:1}`,
  many: (secret) => `"guests":[${others},{"passport":${quote(secret)}}]`,
  notAList: (secret) => `"guests":{"passport":${quote(secret)}}`,
  repeatedKey: (secret) => `"pan":${quote(secret)},"pan":null`,
  inString: (secret) => `"more":${quote(quote({ card: { number: secret } }))}`,
  inBase64: (secret) => `"more":"${Buffer.from(quote({ pan: secret })).toString("base64")}"`,
  entries: (secret) => `"card":[{"Key":"number","Value":${quote(secret)}}]`,
  pairs: (secret) => `"more":[["a",1],["pan",${quote(secret)}]]`,
  reference: (secret) => `"$id":"1","other":{"$id":"2","number":${quote(secret)}},"card":{"$ref":"2"}`,
};

function javaObject(fields) {
  const utf = (value) => Buffer.concat([Buffer.from([0, Buffer.byteLength(value)]), Buffer.from(value)]);
  const string = (value) => [Buffer.from([0x74]), utf(value)];
  return Buffer.concat([
    Buffer.from("aced00057372", "hex"),
    utf("Pay"),
    Buffer.from(`00000000000000010200${Object.keys(fields).length.toString(16).padStart(2, "0")}`, "hex"),
    ...Object.keys(fields).flatMap((name) => [Buffer.from("L"), utf(name), ...string("Ljava/lang/String;")]),
    Buffer.from("7870", "hex"),
    ...Object.values(fields).flatMap(string),
  ]);
}

const CSV = "text/csv";
/** Each gives a body, its type and its content type. `sum` is 7, or something that is not valid. */
const FORMATS = {
  ...Object.fromEntries(
    Object.entries(MEMBERS).map(([name, members]) => [
      name,
      (secret, sum) => [`{${members(secret)},"amount":${quote(sum)}}`, name === "oldName" ? "Pay@1" : "Pay@2"],
    ]),
  ),
  jsonTwice: (secret, sum) => [quote(quote({ pan: secret, amount: sum })), "Pay@1"],
  csvHeading: (secret, sum) => [`PAN,Amount\n${cell(secret)},${sum}\n`, "Pay@1", CSV],
  csvColumnMap: (secret, sum) => [`Sum;Plastic\n${sum};${cell(secret)}\n`, "Pay@2", CSV],
  csvRows: (secret, sum) => [`Plastic,Sum\nnone,1\n${cell(secret)},${sum}\n`, "Pay@2", CSV],
  csvTooWide: (secret, sum) => [`Sum,Plastic\n${sum},5,${cell(secret)}\n`, "Pay@2", CSV],
  csvByPosition: (secret, sum) => [`${cell(secret)},${sum}\n`, "Row@1", CSV],
  csvSwapped: (secret) => [`7,${cell(`#${secret}`)}\n`, "Row@1", CSV],
  csvOfWords: (secret) => [`${cell(`x${secret}`)},none\nx,7\n`, "Row@1", CSV],
  csvFalseHeader: (secret, sum) => [`${cell(secret)},${sum}\nx,7\n`, "Row@1", `${CSV}; header=present`],
  labelWithoutColon: (secret, sum) => [`Payment\nSum: ${sum}\nPaid with ${secret} until: 12\n`, "Pay@2"],
  labelledRunOn: (secret, sum) => [`Payment\nSum: ${sum}\nPaid with:\n${secret} until: 12\n`, "Pay@2"],
  labelled: (secret, sum) => [`Payment\nPaid with: ${secret}\nSum: ${sum}\n`, "Pay@2"],
  labelledWrapped: (secret, sum) => [`Payment\nSum: ${sum}\nPaid with:\n${secret}\n`, "Pay@2"],
  toStringText: (secret, sum) => [`Pay(card=Card(number=${secret}), amount=${sum})`, "Pay@2"],
  java: (secret, sum) => [javaObject({ amount: `${sum}`, pan: secret }), "Pay@1"],
  xml: (secret, sum) => [`<Pay><pan>${secret}</pan><amount>${sum}</amount></Pay>`, "Pay@1"],
};

function parses(body) {
  try {
    return JSON.parse(body) !== undefined;
  } catch {
    return false;
  }
}

const event = (type, rest) => `{"specversion":"1.0","type":${quote(type ?? "Nope")},"source":"/s","id":"1",${rest}}`;
const inBase64 = (bytes, type, contentType) =>
  event(type, `"datacontenttype":${quote(contentType ?? "")},"data_base64":"${Buffer.from(bytes).toString("base64")}"`);
const bare = (body, type, contentType) => ({ body, properties: { type, contentType } });
const forJson =
  (wrap) =>
  (body, ...rest) =>
    typeof body === "string" && body.startsWith("{") && parses(body) ? wrap(body, ...rest) : bare(body, ...rest);

const ENVELOPES = {
  none: bare,
  noneEither: bare,
  cloudEventBytes: (...content) => ({ body: inBase64(...content) }),
  cloudEventGzip: (body, ...rest) => ({ body: inBase64(gzipSync(body), ...rest) }),
  cloudEventBatch: (...content) => ({ body: `[${event("Note", '"data":{}')},${inBase64(...content)}]` }),
  cloudEvent: forJson((body, type) => ({ body: event(type, `"data":${body}`) })),
  massTransit: forJson((body, type) => ({ body: `{"messageType":["urn:message:${type}"],"message":${body}}` })),
  springBatch: (body, ...rest) => ({
    ...bare(springBatch([body, body]), ...rest),
    headers: { springBatchFormat: "lengthHeader4" },
  }),
};

const PACKINGS = {
  none: (bytes) => [bytes],
  noneEither: (bytes) => [bytes],
  gzip: (bytes) => [gzipSync(bytes)],
  deflate: (bytes) => [deflateSync(bytes), "deflate"],
  brotli: (bytes) => [brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_QUALITY]: 2 } }), "br"],
  cutGzip: (bytes) => [gzipSync(bytes).subarray(0, -6)],
};

const pick = (choices) => fc.constantFrom(...Object.keys(choices));
const secrets = fc.oneof(
  fc.string({ unit: fc.constantFrom(..."123456789"), minLength: 16, maxLength: 19 }),
  fc.string({ unit: fc.constantFrom(..."QJXVKqjxvkÄé"), minLength: 14, maxLength: 18 }),
  fc.stringMatching(/^[QJXV]{7}[ "\\/'-][QJXVK]{9}$/),
);

export const recipes = fc.record({
  secret: secrets,
  format: fc.oneof({ weight: 20, arbitrary: pick(FORMATS) }, fc.constant("celery")),
  sum: fc.constantFrom(7, "x"),
  tag: fc.constantFrom("own", "own", "own", "unversioned", "newer", "echoing", "unknown", "absent"),
  damage: fc.constantFrom("none", "none", "none", "cut", "tail", "utf16", "latin1"),
  cutAt: fc.nat(1000),
  envelope: pick(ENVELOPES),
  packing: pick(PACKINGS),
});

/** A message with the secret in a marked field and, where that is whole, in its ids and headers too. */
export function plant({ secret, format, sum, tag, damage, cutAt, envelope, packing }) {
  const isTask = format === "celery";
  let [body, type, contentType] = isTask
    ? [quote([["A", secret], { amount: sum }, {}]), "charge"]
    : FORMATS[format](secret, sum);
  const [name] = type.split("@");
  type = {
    own: type,
    unversioned: name,
    newer: `${name}@9`,
    echoing: `${name}@${damage === "cut" ? 9 : secret}`,
    unknown: "Nope",
  }[tag];
  const isText = typeof body === "string";
  if (damage === "cut") body = body.slice(0, Math.floor((body.length * cutAt) / 1000));
  else if (damage === "tail" && isText) body += "\n}}";
  else if (damage === "utf16" && isText) body = Buffer.from(`\ufeff${body}`, "utf16le");
  else if (damage === "latin1" && isText) body = Buffer.from(body, "latin1");
  const wrapped = isTask
    ? { body, headers: { task: type ?? "Nope", id: "1" } }
    : ENVELOPES[envelope](body, type, contentType);
  const [bytes, contentEncoding] = PACKINGS[packing](Buffer.from(wrapped.body));
  const echo = damage === "cut" ? "none" : secret;
  return {
    body: bytes,
    properties: {
      ...wrapped.properties,
      contentEncoding,
      messageId: `user-${echo}`,
      correlationId: echo.toUpperCase(),
    },
    headers: {
      ...wrapped.headers,
      trail: [`was ${echo.replace(/.{4}/g, "$& ")}`],
      bytes: Buffer.from(echo),
      [`for-${echo}`]: 1,
    },
  };
}

const letters = (written) => written.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

/** The first stretch of the secret that `shown` has: as it is, or under escapes, base64 or hex. */
export function leakIn(shown, secret) {
  const whole = JSON.stringify([shown]).replace(/\\{1,8}u([\da-f]{4})/g, (_, hex) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  const fromBase64 = (whole.match(/[\w+/]{16,}/g) ?? []).map((run) => Buffer.from(run, "base64").toString());
  const fromHex = Buffer.from((whole.match(/(?<= )[\da-f]{2}(?= )/g) ?? []).join(""), "hex").toString();
  const forms = [whole, ...fromBase64, fromHex].map(letters).join(" ");
  const wanted = letters(secret);
  return Array.from({ length: wanted.length - 9 }, (_, at) => wanted.slice(at, at + 10)).find((part) =>
    forms.includes(part),
  );
}
