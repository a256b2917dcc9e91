import { shorten } from "../core/json/stringify.ts";

/** In the order that a message lists them, each with what it calls those that it leaves out. */
export const KINDS = {
  worker: "about workers",
  store: "about the store",
  rollout: "about rollouts",
  spike: "about spikes",
  cause: "about new causes",
  test: "tests",
} as const;

export type Kind = keyof typeof KINDS;

/** One piece of news. Nothing in it comes from a message. */
export interface Notice {
  kind: Kind;
  at: number;
  text: string;
  /** The dashboard's page for it, as the part of the URL after `#/`. */
  page: string;
}

/** What has yet to be sent. Its size is bounded, and what does not fit is still counted. */
export interface Digest {
  notices: Notice[];
  more: Partial<Record<Kind, number>>;
}

const MOST_OF_A_KIND = 10;
const LONGEST_NAME = 80;

export function withNotices({ notices, more }: Digest, added: readonly Notice[]): Digest {
  const digest = { notices: [...notices], more: { ...more } };
  for (const notice of added) {
    if (digest.notices.filter(({ kind }) => kind === notice.kind).length < MOST_OF_A_KIND) digest.notices.push(notice);
    else digest.more[notice.kind] = (digest.more[notice.kind] ?? 0) + 1;
  }
  return digest;
}

/** A name as inline code, without any character that a chat tool could take for a mention, a link or markup. */
export function quoted(name: string): string {
  const plain = name.replaceAll("@", " at ").replace(/[^\p{L}\p{M}\p{N} _./()…-]/gu, "?");
  return `\`${shorten(plain, LONGEST_NAME)}\``;
}
