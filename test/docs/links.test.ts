import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { expect, test } from "vitest";
import { blocksOf, PAGES, ROOT, textOf } from "./blocks.ts";

const REPOSITORY_PATH = /(?<![\w./-])(?:src|test|examples|scripts|simulation|workers|deploy)\/[\w./-]*[\w/]/g;

function proseOf(page) {
  return textOf(page).replace(/^```[\s\S]*?^```$/gm, "");
}

/** As GitHub makes them from headings: a repeated one gets a number. */
function anchorsOf(page) {
  const slugs = Array.from(proseOf(page).matchAll(/^#+ (.*)$/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, at) => {
    const earlier = slugs.slice(0, at).filter((each) => each === slug).length;
    return earlier === 0 ? slug : `${slug}-${earlier}`;
  });
}

function resolves(page, link) {
  const [path, anchor] = link.split("#");
  const target = path === "" ? page : posix.join(posix.dirname(page), path);
  return existsSync(join(ROOT, target)) && (anchor === undefined || anchorsOf(target).includes(anchor));
}

test.each(PAGES)("the links in %s resolve", (page) => {
  const prose = proseOf(page).replace(/`[^`\n]*`/g, "");
  const links = Array.from(prose.matchAll(/\]\((?!\w+:)([^)\s]+)\)/g), ([, link]) => link);
  expect(links.filter((link) => !resolves(page, link))).toEqual([]);
});

test.each(PAGES)("the repository paths in %s exist", (page) => {
  const ownFiles = blocksOf(page).flatMap(({ file }) => file ?? []);
  const isThere = (path) => existsSync(join(ROOT, path)) || ownFiles.some((file) => file.includes(path));
  expect((textOf(page).match(REPOSITORY_PATH) ?? []).filter((path) => !isThere(path))).toEqual([]);
});
