import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { failedAgain, revise } from "../../src/failures/lifecycle.ts";
import { newFailure, setback } from "./samples.ts";

const SECRETS = ["BODY", "EDIT", "VALUE", "OLD-VALUE", "SENTENCE", "TERM", "STATE"].map((part) => `secret-${part}`);

/** Which of the texts are in the bytes of any file under `dir`. */
export function foundIn(dir, texts = SECRETS) {
  const files = readdirSync(dir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const contents = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name)));
  return texts.filter((text) => contents.some((bytes) => bytes.includes(text)));
}

/** Stores a failure among others of its cause, changes it, and erases it. All of it is then still in the files. */
export async function storeAndErase({ failures, state }, dir, beforeErasing = async () => {}) {
  const others = Array.from({ length: 100 }, (_, at) => ({
    ...newFailure({ found: `${at}` }, "kept-BODY"),
    terms: [],
  }));
  const first = newFailure({ found: "secret-OLD-VALUE" }, "secret-BODY".repeat(2000));
  const again = failedAgain(first.failure, setback({ found: "secret-VALUE", message: "secret-SENTENCE" }), () => ({}));
  const edit = { ...revise(again.failure, { edits: 1 }), edited: newFailure({}, "secret-EDIT").message };
  for (const writes of [others, [{ ...first, terms: ["secret-TERM"] }], [again], [edit]]) await failures.write(writes);
  await state.set("example", "secret-STATE");
  await beforeErasing();
  await state.delete("example");
  expect(await failures.erase([edit.failure])).toEqual([true]);
  expect(foundIn(dir)).toEqual(SECRETS);
}
