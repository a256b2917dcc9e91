import { join } from "node:path";
import { expect, test } from "vitest";
import { readPage, select } from "../../src/failures/selection.ts";
import { openForTest } from "../store/conformance.ts";
import { newFailure } from "../store/samples.ts";
import { folderWith } from "../support/folders.ts";

test.each([true, false])(
  "later failures neither join a selection nor end its paging (newest first: %s)",
  async (newestFirst) => {
    const { failures } = await openForTest({ path: join(folderWith(), "state.db") });
    const early = [1, 2, 3].map(() => newFailure());
    await failures.write(early);
    const selection = await select(failures, {}, ["failed"]);
    await failures.write([newFailure(), newFailure()]);
    const first = await readPage(failures, selection, { limit: 2, newestFirst });
    const second = await readPage(failures, selection, { limit: 2, newestFirst, cursor: first.cursor });
    expect([...first.failures, ...second.failures]).toEqual(
      (newestFirst ? early.toReversed() : early).map(({ failure }) => failure),
    );
    expect(second.cursor).toBeUndefined();
  },
);
