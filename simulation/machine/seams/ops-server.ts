import type { serveOps as serveRealOps } from "../../../src/ops/server.ts";
import { here } from "../machine.ts";

/** Opens no port: the operator calls the routes' handlers. */
export const serveOps: typeof serveRealOps = async (setup, worker) => {
  const { served, self } = here();
  if (worker) served.set(self, { setup, worker });
  return { url: `simulated://${self.name}`, close: async () => void served.delete(self) };
};
