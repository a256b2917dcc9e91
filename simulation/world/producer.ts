import type { Message } from "../../src/core/messages/message.ts";
import type { Content } from "../model/content.ts";
import { cardOf } from "../model/content.ts";
import { type Draft, type ItemDraft, KEYS } from "../model/drafts.ts";
import { amountFor, lineSerialsOf } from "../model/fates.ts";
import { FORMS, type FormName, messageOf, type Part, type SentId } from "../model/forms.ts";
import { type Item, latest } from "../oracle/facts.ts";
import { joinLine } from "../oracle/lines.ts";
import type { Side } from "./fleet.ts";
import type { World } from "./world.ts";

/** Turns drafts into messages, and enters their items in the ledger. */
export class Producer {
  /** The items of each message. */
  readonly sent = new Map<Message, Item[]>();
  readonly #world: World;

  constructor(world: World) {
    this.#world = world;
  }

  send(side: Side, draft: Draft): Item[] {
    const [message, items] = this.compose(side, draft);
    for (const item of items) {
      item.isQueued = true;
      this.#world.ledger.items.set(item.serial, item);
      joinLine(this.#world.ledger, item, "queue");
    }
    this.#world.machine.broker.send(side.queue, message);
    return items;
  }

  /** The caller enters the items in the ledger, before it composes another. */
  compose({ address, versionHeader }: Side, draft: Draft): [Message, Item[]] {
    const { ledger, setup, recipients } = this.#world;
    const form = FORMS[draft.form];
    const drafts = form.isBatch ? draft.items : draft.items.slice(0, 1);
    const first = drafts[0] as ItemDraft;
    const parts = drafts.map((each, place): Part => {
      const serial = ledger.items.size + 1 + place;
      const content = contentOf(serial, draft, each, place, setup.diverts);
      const [line] = lineSerialsOf(serial, content.fate);
      recipients.script(serial, each.troubles);
      if (line) recipients.script(line, each.lineTroubles);
      return {
        content,
        sentId: sentIdOf(draft.form, form.isEvent ? each : first, serial - (form.isEvent ? 0 : place)),
      };
    });
    const { ttlMs, death } = draft;
    const headerKey = setup.ordering === "header" ? first.key : undefined;
    const message = messageOf(draft.form, parts, { ttlMs, death, headerKey, versionHeader });
    const isWhole = parts[0]?.content.flaw !== "cut";
    const items = parts.flatMap(({ content, sentId }, place): Item[] => {
      // The rows of a file share its id, and are told apart by their place.
      const idPlace = draft.form === "csv" && parts.length > 1 ? place + 1 : 0;
      const scope =
        sentId && !sentId.isAssigned
          ? [content.type, form.isEvent, sentId.scope, sentId.id, idPlace].join(" ")
          : undefined;
      const item: Item = {
        ...UNTOUCHED(),
        serial: content.serial,
        form: draft.form,
        maker: undefined,
        contents: [content],
        messages: [message],
        messageId: idPlace === 0 ? sentId?.id : undefined,
        // A consumer that has turned a message down wants it again, however often.
        identity: scope && death?.reason !== "rejected" ? `${scope} ${death?.count}` : undefined,
        source: address,
        firstSource: address,
        key: { none: undefined, header: first.key, path: form.showsKey && isWhole ? content.key : undefined }[
          setup.ordering
        ],
      };
      return [item, ...linesOf(item, scope)];
    });
    this.sent.set(message, items);
    const traits = [draft.form, ttlMs && `${ttlMs} ms to live`, death && `${death.reason} ${death.count} times`];
    this.#world.tell(
      `${address} gets ${traits.filter(Boolean).join(", ")}: ${parts.map((part, at) => describe(part, drafts[at])).join("; ")}`,
    );
    return [message, items];
  }
}

const UNTOUCHED = (): Omit<
  Item,
  "serial" | "form" | "maker" | "contents" | "messages" | "messageId" | "identity" | "source" | "firstSource" | "key"
> => ({
  after: new Set(),
  isQueued: false,
  holder: undefined,
  cameFrom: [],
  takenAt: undefined,
  storedAt: undefined,
  startedAt: 0,
  offeredAt: -1,
  confirms: [],
  handlings: [],
  setbacks: 0,
  isTurnedDown: false,
  through: undefined,
  endedAt: [],
  restoredAt: undefined,
  crashes: 0,
  mayBeForgotten: false,
  patchedEdition: 0,
  isDeleted: false,
});

/** They travel in their maker's message until they are made. Each round of its dead-letter loop makes twins. */
function linesOf(maker: Item, scope: string | undefined): Item[] {
  const { fate, amount } = latest(maker);
  const line = { type: "Line", version: 1, key: "key-B", method: undefined, flaw: "none", isRich: false } as const;
  return lineSerialsOf(maker.serial, fate).map((serial, place) => ({
    ...maker,
    ...UNTOUCHED(),
    serial,
    form: "json",
    maker,
    contents: [{ ...line, serial, amount, fate: "goes on", tokenFrom: maker.serial }],
    messages: [...maker.messages],
    messageId: undefined,
    identity: scope && `line ${place} of ${scope}`,
  }));
}

const ONLY_TAG: Partial<Record<FormName, ItemDraft["tag"]>> = { "labelled text": "Order@1", protobuf: "Note@1" };

/** Keeps of the draft what its form can carry. */
function contentOf(serial: number, { form, items }: Draft, own: ItemDraft, place: number, diverts: boolean): Content {
  const { isRich } = FORMS[form];
  const tag = ONLY_TAG[form] ?? (form === "csv" ? (items[0] as ItemDraft) : own).tag;
  const [type, version] = tag.split("@") as [Content["type"], string];
  const isImpossible = own.flaw === "cut" ? place > 0 || form === "labelled text" : own.flaw === "wallet" && !isRich;
  const fate = diverts && tag === "Order@1" ? own.fate : "goes on";
  return {
    serial,
    type,
    version: Number(version),
    // An empty cell is null where the schema allows that, as a .proto does.
    key: own.key ?? (form === "csv" && type === "Note" ? KEYS[0] : undefined),
    amount: amountFor(serial, fate),
    method: type === "Order" && isRich ? serial % 2 : undefined,
    // Protobuf has no way to put a text into a number.
    flaw: form === "protobuf" && own.flaw !== "none" ? "cut" : isImpossible ? "amount" : own.flaw,
    isRich,
    fate,
    tokenFrom: diverts && type === "Order" && isRich ? serial : undefined,
  };
}

function sentIdOf(form: FormName, { id, scope }: ItemDraft, serial: number): SentId | undefined {
  const { isEvent } = FORMS[form];
  if (id === "none" && !isEvent) return undefined;
  if (id === "assigned" && !isEvent) return { id: "1", scope, isAssigned: true };
  if (id === "secret") return { id: `user-${cardOf(serial)}`, scope, isAssigned: false };
  return { id: id === "twin-x" || id === "twin-y" ? id : `id-${serial}`, scope, isAssigned: false };
}

function describe({ content, sentId }: Part, draft: ItemDraft | undefined): string {
  const { serial, type, version, key, flaw, fate } = content;
  const lines = lineSerialsOf(serial, fate).map((line) => `#${line}`);
  const id = sentId && `${sentId.isAssigned ? "assigned " : ""}id ${sentId.id} of ${sentId.scope}`;
  const words = [
    `#${serial} ${type}@${version}`,
    key,
    id,
    flaw !== "none" && `bad ${flaw}`,
    draft?.troubles.join(", "),
    fate !== "goes on" && [fate, ...lines].join(" "),
    lines.length > 0 && draft?.lineTroubles.map((trouble) => `${lines[0]}: ${trouble}`).join(", "),
  ];
  return words.filter(Boolean).join(", ");
}
