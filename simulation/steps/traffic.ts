import fc from "fast-check";
import { type Draft, draftArbitrary, type ItemDraft, KEYS, plainDraft, weighted } from "../model/drafts.ts";
import { nameOf } from "../oracle/facts.ts";
import { LOADED_MS } from "../oracle/ledger.ts";
import { grown } from "./registry.ts";
import { choice, sideOf, stepKind } from "./step.ts";

export const send = stepKind(
  "send",
  30,
  { side: choice, drafts: fc.array(draftArbitrary, { minLength: 1, maxLength: 4 }) },
  async (world, { side, drafts }) => {
    for (const draft of drafts) world.producer.send(sideOf(world, side), draft);
  },
);

/** The same items twice, perhaps in the other order, by another producer or to another source. */
export const sendTwins = stepKind(
  "send twins",
  3,
  {
    side: choice,
    draft: draftArbitrary,
    id: weighted([3, "twin-x"], [1, "assigned"]),
    again: fc.constantFrom("alike", "reversed", "from another scope", "to the next source"),
    afterMs: fc.constantFrom(0, 40),
  },
  async (world, { side, draft, id, again, afterMs }) => {
    const items = draft.items.map((item, place): ItemDraft => ({ ...item, id: place === 0 ? id : "twin-y" }));
    world.producer.send(sideOf(world, side), { ...draft, items });
    await world.wait(afterMs);
    const scope = (item: ItemDraft): string => (again === "from another scope" ? "kiosk" : item.scope);
    const twins = items.map(
      (item): ItemDraft => ({ ...item, scope: scope(item), flaw: "none", troubles: [], lineTroubles: [] }),
    );
    const to = sideOf(world, again === "to the next source" ? side + 1 : side);
    world.producer.send(to, { ...draft, items: again === "reversed" ? twins.toReversed() : twins });
  },
);

/** A consumer turns a message down, or lets it wait, and it comes back through the source with the id that it had. */
export const deadLetter = stepKind(
  "dead-letter",
  2,
  {
    side: choice,
    draft: draftArbitrary,
    reason: fc.constantFrom("rejected", "expired"),
    counts: fc.constantFrom("1,2", "1,1"),
  },
  async (world, { side, draft, reason, counts }) => {
    const first: ItemDraft = { ...(draft.items[0] as ItemDraft), id: "twin-x", flaw: "none" };
    for (const count of [0, ...counts.split(",").map(Number)]) {
      const death = count > 0 ? { reason, count } : undefined;
      const [item] = world.producer.send(sideOf(world, side), { ...draft, items: [first], death });
      if (!(await world.wait(300, () => item?.through !== undefined))) return;
    }
  },
);

/** Its time to live runs out, or nearly, while one destination keeps refusing it. */
export const outlive = stepKind(
  "outlive a time to live",
  1,
  { side: choice, draft: draftArbitrary, ttlMs: fc.constantFrom(40, 400), at: fc.constantFrom("first", "last") },
  async (world, { side, draft, ttlMs, at }) => {
    const troubles = [`${at} destination full`, `${at} destination full`] as const;
    const items = draft.items.map((item): ItemDraft => ({ ...item, id: "own", flaw: "none", troubles }));
    world.producer.send(sideOf(world, side), { ...draft, items, ttlMs });
  },
);

/** Messages of a type that the registry lacks, before, while and after it learns the type. */
export const adoptType = stepKind(
  "adopt a type",
  1,
  { side: choice, drafts: fc.array(draftArbitrary, { minLength: 1, maxLength: 2 }) },
  async (world, { side, drafts }) => {
    const { ledger, producer, releases, setup } = world;
    const sendRefunds = (): void => {
      for (const draft of drafts) {
        const items = draft.items.map((item): ItemDraft => ({ ...item, tag: "Refund@1" }));
        producer.send(sideOf(world, side), { ...draft, items });
      }
    };
    if (!ledger.isStoreUp && setup.releases === "managed") return;
    sendRefunds();
    await releases.adopt(grown(grown(ledger.edition, "Refund"), "Refund"));
    sendRefunds();
    await world.wait(LOADED_MS);
    sendRefunds();
  },
);

const itemOf = (changes: Partial<ItemDraft>): ItemDraft =>
  plainDraft({ key: KEYS[0], ...changes }).items[0] as ItemDraft;

const OBSTACLES: Record<string, Draft[]> = {
  "an invalid message": [plainDraft({ key: KEYS[0], flaw: "amount" })],
  "a batch that needs two edits": [
    { form: "csv", items: [itemOf({ flaw: "cut" }), itemOf({ flaw: "amount" }), itemOf({})] },
  ],
  "a message whose key needs an edit": [
    plainDraft({ key: KEYS[0], flaw: "cut" }),
    plainDraft({ key: KEYS[0], flaw: "amount" }),
  ],
  "an invalid message that emits": [plainDraft({ key: KEYS[0], flaw: "amount", fate: "emits" })],
  "a refused message that emits": [
    plainDraft({ key: KEYS[0], fate: "emits", troubles: ["first destination refuses"] }),
  ],
  "a new message that keeps failing": [
    plainDraft({ key: KEYS[0], fate: "becomes", lineTroubles: ["last destination full", "last destination refuses"] }),
  ],
  "two unknown versions": [
    { form: "version header", items: [itemOf({ tag: "Refund@2" })] },
    { form: "version header", items: [itemOf({ tag: "Refund@1", key: KEYS[1] })] },
  ],
};

/** What cannot go through, and a sound message of its key behind it. */
export const holdUpKey = stepKind(
  "hold up a key",
  3,
  { side: choice, by: fc.constantFrom(...Object.keys(OBSTACLES)) },
  async (world, { side, by }) => {
    for (const draft of [...(OBSTACLES[by] ?? []), plainDraft({ key: KEYS[0] })])
      world.producer.send(sideOf(world, side), draft);
  },
);

/** While the handlers of retries hang, a live message and another retry must go through. */
export const hangRetry = stepKind("hang a retry", 1, { side: choice }, async (world, drawn) => {
  const { ledger, producer, recipients, fleet, machine } = world;
  const side = sideOf(world, drawn.side);
  const isCalm = (): boolean =>
    ledger.isStoreUp &&
    ledger.pause === "none" &&
    fleet.seats.every((seat) => !fleet.servedBy(seat)?.worker.isPaused) &&
    machine.broker.outages.size === 0 &&
    fleet.sidesWith(side).every(({ queue }) => machine.broker.queue(queue).length === 0) &&
    fleet.seatsOf(side).some((seat) => fleet.servedBy(seat));
  const hasOtherTrouble = recipients.troubleWithVersion3 !== undefined || ledger.edition.isTooStrict;
  if (world.setup.handlers === "none" || hasOtherTrouble || world.releases.hasOtherCode || !isCalm()) return;
  const slow = ["key-slow", "key-slower"].flatMap((key) =>
    producer.send(side, plainDraft({ key, troubles: ["handler busy", "handler hangs"] })),
  );
  await world.wait(400, () => slow.every((item) => recipients.hanging.has(item)));
  if (!slow.some((item) => recipients.hanging.has(item)) || !isCalm()) return;
  // Retries may take half of the handlers.
  const hasRoom = recipients.hanging.size < world.setup.handlerConcurrency / 2;
  const drafts = [plainDraft(), ...(hasRoom ? [plainDraft({ troubles: ["handler busy"] })] : [])];
  const others = drafts.flatMap((each) => producer.send(side, each));
  await world.wait(1200, () => others.every(({ through }) => through));
  const late = others.filter(({ through }) => !through).map(nameOf);
  world.oracle.object("a slow retry holds up nothing else", late.length > 0 && `${late} waits for a hung retry`);
});
