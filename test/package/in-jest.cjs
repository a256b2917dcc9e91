const { dependencies } = require("upcaster/package.json");
const { uses } = require("./built/consumer.js");

jest.setTimeout(60_000);

for (const [name, use] of Object.entries(uses)) test(name, async () => use());

test.each(Object.keys(dependencies))("%s loads without require(esm)", (name) => {
  expect(require(name)).toBeDefined();
});
