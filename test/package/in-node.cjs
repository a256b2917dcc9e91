const { deepStrictEqual } = require("node:assert");
const { test } = require("node:test");
const { uses } = require("./built/consumer.js");

for (const [name, use] of Object.entries(uses)) test(name, { timeout: 60_000 }, () => use());

test("import and require give the same functions and classes", async () => {
  for (const name of ["upcaster", "upcaster/testing"])
    deepStrictEqual(
      Object.fromEntries(Object.entries(await import(name))),
      Object.fromEntries(Object.entries(require(name))),
    );
});
