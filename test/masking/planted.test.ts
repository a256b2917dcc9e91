import fc from "fast-check";
import { expect, test } from "vitest";
import { parseQuery } from "../../src/core/inspection/query.ts";
import { headersToJson } from "../../src/core/messages/header-json.ts";
import { createConverter } from "../../src/index.ts";
import { inspectorOf, maskedFault, maskedId } from "../../src/planning/masking.ts";
import { project } from "../support/fleet.ts";
import { leakIn, plant, recipes, TYPE_FILES, TYPES } from "./planted.ts";
import { plannerOf, registryOf } from "./support.ts";

const seed = Number(process.env.MASK_SEED ?? 5);
const numRuns = Number(process.env.MASK_RUNS ?? 300);

test("a planted secret shows nowhere, whatever the format, envelope, damage and release", async () => {
  const marking = await plannerOf(TYPES);
  const careless = await plannerOf(TYPES.map((type) => ({ ...type, sensitive: undefined })));
  const fleets = {
    alone: { active: marking },
    addsMarks: { active: careless, trying: { candidate: marking } },
    dropsMarks: { active: marking, trying: { candidate: careless } },
  };
  const converter = createConverter(registryOf(TYPES));
  const counts = { revealed: 0, readable: 0, withheld: 0 };
  const holds = (recipe, fleet) => {
    const { secret } = recipe;
    const [message, registries] = [plant(recipe), fleets[fleet]];
    const inspector = inspectorOf(registries);
    const view = inspector.view(message);
    const unread = inspector.view(message, {
      failure: { fault: { code: "CRASH_LOOP", type: message.properties.type }, progress: {} },
    });
    const items = registries.active.plan(message);
    const thrown = { code: "HANDLER_FAILED", path: "", message: `no: ${recipe.damage === "cut" ? "" : secret}` };
    // Only an item that holds the secret can know it, and of a repeated key a handler gets the last.
    const [only] = items.length === 1 && !(items[0].ok && /repeatedKey|reference/.test(recipe.format)) ? items : [];
    const surfaces = {
      inspection: view.inspect(),
      preview: view.preview(),
      unread: [unread.inspect(), unread.preview()],
      stored: items.map((item) => !item.ok && maskedFault(registries, item, item.fault)),
      thrown: only?.ok && maskedFault(registries, only, thrown),
      id: only && maskedId(registries, only, message.properties.messageId),
      converted: converter.convert(message).map(({ error }) => error),
    };
    for (const [name, shown] of Object.entries(surfaces))
      if (leakIn(shown, secret)) throw new Error(`${name} shows it: ${JSON.stringify(shown).slice(0, 1500)}`);
    expect(inspector.find(message, parseQuery(secret))).toBeUndefined();
    if (leakIn(inspector.inspect(message, { reveal: true }), secret)) counts.revealed++;
    counts[view.mask.isBlind ? "withheld" : "readable"]++;
  };
  fc.assert(fc.property(recipes, fc.constantFrom(...Object.keys(fleets)), holds), { seed, numRuns });
  expect(counts.revealed).toBeGreaterThan(numRuns * 0.8);
  expect(Math.min(counts.readable, counts.withheld)).toBeGreaterThan(numRuns * 0.2);
});

test("nor in anything that a worker logs, stores or serves", async () => {
  const secret = "7391846255173948";
  // Under a header that names no field, nothing is invalid.
  const failing = recipes.filter(({ format }) => format !== "csvFalseHeader");
  const sent = fc.sample(failing, { seed, numRuns: 80 }).map((recipe) => plant({ ...recipe, secret, sum: "x" }));
  const logged = [];
  const note = (...parts) => logged.push(parts);
  const shop = project(TYPE_FILES);
  const { api, job, worker } = await shop.start({ log: { debug: note, info: note, warn: note, error: note } });
  const errors = [];
  const failedIds = new Set();
  const allFailed = new Promise((resolve) =>
    worker.on("failed", ({ error, message }) => {
      errors.push(error);
      if (failedIds.add(message.properties.appId).size === sent.length) resolve();
    }),
  );
  shop.drop(
    sent.map(({ body, properties, headers }, at) => ({
      properties: { ...properties, appId: `app${at}` },
      headers: headersToJson(headers),
      bodyBase64: body.toString("base64"),
    })),
  );
  await allFailed;
  const { failures } = await api("failures", { limit: 200 });
  const surfaces = {
    logged,
    errors,
    groups: await api("groups"),
    causes: await job({ action: "replay", dryRun: true }),
    failures,
    details: await Promise.all(failures.map(({ id }) => api("failure", { id }))),
  };
  const leaks = Object.values(surfaces).flatMap((each) => [each].flat().filter((part) => leakIn(part, secret)));
  expect(leaks.map((leak) => JSON.stringify(leak))).toEqual([]);
  expect(failures.length).toBeGreaterThanOrEqual(sent.length);
});
