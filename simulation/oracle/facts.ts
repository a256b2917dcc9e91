import type { Content } from "../model/content.ts";
import type { FormName, Wire } from "../model/forms.ts";
import type { Edition } from "../model/registry.ts";
import type { Label } from "../model/setup.ts";

/** A worker or a command, and the config that it runs under. */
export interface Actor {
  readonly name: string;
  readonly sources: readonly string[];
  readonly destinations: readonly Label[];
}

/** What a destination was sent. */
export interface Output {
  by: Actor;
  at: number;
  label: Label;
  route: string;
  message: Wire;
  /** When the product asked for it to be published. */
  offeredAt: number;
  /** Named only by the outputs that do not keep their form. */
  release: string | undefined;
  /** It came untouched, though it may be of a type that the registry lacked. */
  mayBeForwarded: boolean;
  /** No registry so far has had its type. */
  isOfUnknownType: boolean;
  /** The queue had its twin, and said so. */
  isDropped: boolean;
}

/** A message, one item of a batch, or a message that a step makes of either. Times are virtual milliseconds. */
export interface Item {
  readonly serial: number;
  readonly form: FormName;
  /** The item that a step makes it of. */
  readonly maker: Item | undefined;
  /** As sent, and then each edit that the store took. */
  readonly contents: Content[];
  /** The message that it came in, and then that of each edit. */
  readonly messages: Wire[];
  /** The id that its outputs must carry, if it was sent with one of its own. */
  readonly messageId: string | undefined;
  /** Equal for twins. Absent when the producer chose no id. */
  readonly identity: string | undefined;
  source: string;
  /** The source that it was sent or imported to. */
  readonly firstSource: string;
  /** Its ordering key, as far as the config can read one. */
  key: string | undefined;
  /** The key of an item in an edited batch of several keys, until the batch has been tried. */
  comingKey?: string;
  /** An edit changed its key while the source still had it, so its line is not known. */
  isAdrift?: boolean;
  /** Those that must go through before it. */
  readonly after: Set<Item>;

  isQueued: boolean;
  /** Who has it from the source, unacknowledged. */
  holder: Actor | undefined;
  /** The source of each delivery. */
  readonly cameFrom: string[];
  /** When it was first handed out, and when it was first stored. */
  takenAt: number | undefined;
  storedAt: number | undefined;
  /** When it was last handed out or claimed, and when it was then first offered to a handler or destination. */
  startedAt: number;
  offeredAt: number;
  readonly confirms: Output[];
  /** Who ran its handler with success, and on which of the contents. */
  readonly handlings: { by: Actor; at: number; edition: number }[];
  /** Refusals and handler errors so far, and whether one was for good. */
  setbacks: number;
  isTurnedDown: boolean;
  /** Set once everyone who was owed it has it, or its twin. */
  through: { at: number; by: Actor } | undefined;
  /** When each try ended, with an acknowledgement or with its outcome stored. */
  readonly endedAt: number[];
  restoredAt: number | undefined;
  /** How often it was in flight when a process died, or a claim on it may have lapsed. */
  crashes: number;
  /** The store may have missed, or lost, what deduplication notes of it. */
  mayBeForgotten: boolean;
  /** Which of the contents its latest patch made. None before that may be delivered. */
  patchedEdition: number;
  /** A person deleted a failure that held it, before it was through. */
  isDeleted: boolean;
}

/** An entry of a failure's history or of the audit log. Each command and call goes by a name of its own. */
export interface Deed {
  action: string;
  by?: string | undefined;
}

/** A bulk action that a person has asked for. */
export interface Request {
  action: "replay" | "delete";
  limit?: number | undefined;
  patch?: string | undefined;
  mayBeMeant(row: Row): boolean;
  /** The ids of those that may be meant, from when the audit log took it, and of those that it has changed. */
  readonly chosen: Set<string>;
  readonly taken: Set<string>;
}

/** A failure, as the store holds it. */
export interface Row {
  id: string;
  state: string;
  code: string;
  path: string;
  /** The offending value. */
  found: string | undefined;
  attempts: number;
  /** It has failed because its time to live ran out. */
  hasExpired: boolean;
  source: string;
  body: Buffer;
  edits: number;
  deaths: number;
  history: readonly Deed[];
  /** Those of its history. */
  actions: string[];
  /** A person wants it sent. A replay that finds it still unknown leaves it as it was. */
  isRequested: boolean;
  /** Those in its body, each followed by those that it is to make. */
  items: Item[];
  claimant: Actor | undefined;
  /** Who wrote it last. */
  writer: Actor;
}

export interface RowChange {
  before: Row | undefined;
  row: Row;
  /** What the write added to the history of a failure that was there before. */
  deeds: readonly Deed[];
}

export interface Release {
  edition: Edition;
  wasActive: boolean;
}

/** Those in its body. */
export const writtenIn = ({ items }: Row): Item[] => items.filter(({ maker }) => !(maker && items.includes(maker)));
export const isOpen = ({ state }: Row): boolean => state !== "resolved";
export const isInLine = ({ state }: Row): boolean => state !== "resolved" && state !== "archived";
export const nameOf = ({ serial }: Item): string => `#${serial}`;
export const sentIn = ({ messages }: Item): Wire => messages[0] as Wire;
export const latest = ({ contents }: Item): Content => contents.at(-1) as Content;

/** A redelivery may have left two copies, each with a fate of its own. */
export const isDoubled = ({ cameFrom, crashes }: Item): boolean => cameFrom.length > 1 || crashes > 0;

/** Where it has come from. Its twins are those of the same source, also once a person has handed it to another. */
export const sourcesOf = ({ cameFrom, firstSource }: Item): string[] =>
  cameFrom.length > 0 ? [...new Set(cameFrom)] : [firstSource];
export const haveOneSource = (a: Item, b: Item): boolean => new Set([...sourcesOf(a), ...sourcesOf(b)]).size === 1;
