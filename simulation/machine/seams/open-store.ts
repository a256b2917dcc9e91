import { openStore as openRealStore } from "../../../src/io/stores/open.ts";
import { here } from "../machine.ts";

/** The real store, behind the gate. */
export const openStore: typeof openRealStore = (options, context) => {
  const { gate, self } = here();
  return gate.open(self, () => openRealStore(options, context));
};
