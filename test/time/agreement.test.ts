import { fullFormats } from "ajv-formats/dist/formats.js";
import fc from "fast-check";
import { expect, test } from "vitest";
import { exactNumber } from "../../src/core/json/decimal.ts";
import { conversion } from "../../src/core/migrations/conversions.ts";
import { formatNamed } from "../../src/core/schemas/formats.ts";
import { readDuration, writeDuration } from "../../src/core/time/durations.ts";
import { readInstant, writeInstant } from "../../src/core/time/instants.ts";
import { createConverter, createRegistry, defineType } from "../../src/index.ts";
import { inferSchema } from "../../src/tooling/infer/inference.ts";
import { Tally } from "../../src/tooling/infer/tally.ts";

const holds = (arbitrary, check, numRuns = 300) => fc.assert(fc.property(arbitrary, check), { seed: 17, numRuns });
const fits = (format, text) => formatNamed(format).fits(text);
const exact = (count) => exactNumber(String(count));
const holding = (at) => ({ type: "object", properties: { at } });
const DATE_TIME = holding({ type: "string", format: "date-time" });

function inferred(...texts) {
  const tally = new Tally();
  for (const text of texts) tally.add(text);
  return inferSchema(tally).schema.format;
}

function converts(from, to, value, options) {
  try {
    conversion(from, to, options)(value);
    return true;
  } catch {
    return false;
  }
}

let built: Date | undefined;
class Event {
  constructor(fields) {
    built = fields.at;
    Object.assign(this, fields);
  }
}
const modelled = createConverter(
  createRegistry([defineType({ name: "E", versions: [{ version: "1", schema: DATE_TIME }], model: Event })]),
  { tag: { type: "E" } },
);
const throughModel = (at) => modelled.convert({ body: JSON.stringify({ at }) })[0];

/** Texts made with Date alone, each with the nanoseconds that it stands for. From the 17th century on. */
const spelled = fc
  .record({
    minute: fc.oneof(fc.integer({ min: -166e6, max: 4e9 }), fc.integer({ min: -2000, max: 2000 })),
    second: fc.oneof(fc.constant(0), fc.nat(59)),
    fraction: fc.stringMatching(/^[0-9]{0,9}$/),
    offset: fc.oneof(
      fc.integer({ min: -12, max: 14 }).map((hours) => hours * 60),
      fc.integer({ min: -1439, max: 1439 }),
    ),
    form: fc.nat(7),
  })
  .map(({ minute, second, fraction, offset, form }) => {
    const whole = minute * 60_000 + second * 1000;
    const wall = new Date(whole + offset * 60_000);
    const zone = (offset < 0 ? "-" : "+") + new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16);
    const clock = wall.toISOString().slice(0, 19);
    const point = fraction && `.${fraction}`;
    const [weekday, day, month, year, time] = wall.toUTCString().split(/,? /);
    const millis = fraction.slice(0, 3).padEnd(3, "0");
    const [text, digits] = [
      [`${new Date(whole).toISOString().slice(0, 19)}${point}Z`, fraction],
      [clock + point + zone, fraction],
      [clock.replace("T", " ") + point + zone.replace(":", ""), fraction],
      [clock + point + zone.replace(":00", ""), fraction],
      [`${clock}${point}${zone}[Etc/Some_Place]`, fraction],
      [clock.replace(/:00$/, "") + zone, ""],
      [`${weekday} ${month} ${day} ${time} GMT${zone} ${year}`, ""],
      [`/Date(${whole + Number(millis)}${zone.replace(":", "")})/`, millis],
    ][form];
    return {
      text,
      nanos: BigInt(whole) * 1_000_000n + BigInt(digits.padEnd(9, "0")),
      millis: whole + Number(digits.slice(0, 3).padEnd(3, "0")),
    };
  });

const damaged = (texts, characters) =>
  fc.tuple(texts, fc.nat(40), fc.nat(1), fc.constantFrom("", ...characters)).map(([text, at, cut, put]) => {
    const place = at % text.length;
    return text.slice(0, place) + put + text.slice(place + cut);
  });

test("formats, convert, infer and models read every spelling as the same instant", () => {
  holds(spelled, ({ text, nanos, millis }) => {
    expect(readInstant(text)).toBe(nanos);
    expect([fits("date-time", text), fits("iso-date-time", text), inferred(text)]).toEqual([true, true, "date-time"]);
    expect(String(conversion("date-time", "epoch-nanos", { zone: "Asia/Kolkata" })(text))).toBe(String(nanos));
    expect(conversion("date-time", "epoch-millis", { round: "down" })(text)).toBe(millis);
    expect([throughModel(text).data, built.getTime()]).toEqual([{ at: text }, millis]);
    const respelled = conversion("string", "date-time")(text);
    expect([readInstant(respelled), fullFormats["date-time"].validate(respelled)]).toEqual([nanos, true]);
  });
});

test("they accept and refuse the same damaged texts", () => {
  const verdicts = new Set();
  const texts = damaged(
    spelled.map(({ text }) => text),
    "0369:+-.TZ ",
  );
  holds(
    texts,
    (text) => {
      const isTaken = fits("date-time", text);
      verdicts.add(isTaken);
      expect(converts("date-time", "epoch-nanos", text, { round: "down" })).toBe(isTaken);
      expect(inferred(text) === "date-time").toBe(isTaken);
      expect(throughModel(text).ok).toBe(isTaken);
      if (isTaken) expect(built.getTime()).toBe(conversion("date-time", "epoch-millis", { round: "down" })(text));
      expect(converts("local-date-time", "epoch-nanos", text, { zone: "UTC", round: "down" })).toBe(
        fits("iso-date-time", text),
      );
      if (fullFormats["date-time"].validate(text)) expect(isTaken).toBe(true);
    },
    600,
  );
  expect(verdicts.size).toBe(2);
});

test("whatever is written fits its format and is read back the same", () => {
  const zones = fc.constantFrom("UTC", "-03:30", "Australia/Lord_Howe", "Europe/Amsterdam");
  holds(fc.tuple(spelled, zones), ([{ nanos, millis }, zone]) => {
    expect(readInstant(writeInstant(nanos, zone))).toBe(nanos);
    const written = [
      ["epoch-nanos", exact(nanos), "date-time", "date-time"],
      ["epoch-nanos", exact(nanos), "local-date-time", "iso-date-time"],
      ["epoch-days", Math.floor(millis / 86_400_000), "date", "date"],
      ["duration-nanos", exact(nanos), "duration", "duration"],
    ];
    for (const [from, value, to, format] of written) {
      const text = conversion(from, to, { zone: "+05:45" })(value);
      expect([fits(format, text), inferred(text)]).toEqual([true, format]);
      expect(String(conversion(to, from, { zone: "+05:45" })(text))).toBe(String(value));
    }
    expect(readDuration(writeDuration(nanos))).toBe(nanos);
  });
});

test("the duration format takes what convert does, and years and months too", () => {
  const verdicts = new Set();
  const texts = damaged(
    fc.stringMatching(/^-?P([0-9]W)?([0-9]{1,3}D)?T(-?[0-9]H)?([0-9]M)?-?[0-9](\.[0-9]{1,11})?S$/),
    "07-.TDS",
  );
  holds(texts, (text) => {
    verdicts.add(fits("duration", text));
    const hasMonths = /^[^T]*[1-9]0*M/.test(text);
    expect(converts("duration", "duration-nanos", text, { round: "up" })).toBe(fits("duration", text) && !hasMonths);
    if (fullFormats.duration.test(text)) expect(fits("duration", text)).toBe(true);
  });
  expect(verdicts.size).toBe(2);
});

test("infer gives the narrowest format, and none to what may be a code", () => {
  expect(inferred("2021-07-04T06:05:00Z", "2021-07-04T06:05:00.528141")).toBe("iso-date-time");
  expect(inferred("P1D", "PT0.25S")).toBe("duration");
  expect(inferred("P1D", "P3M")).toBeUndefined();
});

test.each([
  ["2021-07-04T06:05:00.528141", "The zone is missing"],
  ["Sun Jul 04 06:05:00 CDT 2021", "Several zones share"],
])("date-time refuses %s with a remedy that works", (at, cause) => {
  const send = (...versions) =>
    createConverter(createRegistry([defineType({ name: "E", versions })]), {
      tag: { type: "E", version: "1" },
    }).convert({ body: JSON.stringify({ at }) })[0];
  const nullable = holding({ anyOf: [{ type: "null" }, DATE_TIME.properties.at] });
  for (const schema of [DATE_TIME, nullable])
    expect(send({ version: "1", schema }).error.remedy).toMatch(new RegExp(`${cause}.*"iso-date-time".*"zone"`));
  const migration = [{ op: "convert", path: "/at", from: "local-date-time", to: "date-time", zone: "America/Chicago" }];
  const mended = send(
    { version: "1", schema: holding({ format: "iso-date-time" }) },
    { version: "2", schema: DATE_TIME, migration },
  );
  expect(mended.data.at).toMatch(/^2021-07-04T11:05:00/);
});

test.each([undefined, "newest"])(
  "with assumeVersion %s, another spelling goes to the version that takes plain text",
  (assumeVersion) => {
    const send = (older) => {
      const migration = [{ op: "convert", path: "/at", from: "string", to: "date-time" }];
      const versions = [
        { version: "1", schema: holding({ type: older }) },
        { version: "2", schema: DATE_TIME, migration },
      ];
      const registry = createRegistry([defineType({ name: "E", versions, assumeVersion })]);
      return createConverter(registry, { tag: { type: "E" } }).convert({ body: '{"at":"/Date(0)/"}' })[0];
    };
    expect(send("string")).toMatchObject({ fromVersion: "1", data: { at: "1970-01-01T00:00:00Z" } });
    expect(send("integer")).toMatchObject({ fromVersion: "2", data: { at: "/Date(0)/" } });
  },
);
