import { fileURLToPath } from "node:url";
import { defineConfig } from "vite";
import { ROUTES } from "../ops/contract.ts";

/** Only these strings reach the bundle: the contract itself would bring zod with it. */
const addresses = Object.entries(ROUTES).map(([name, { method, path }]) => [name, { method, path }]);

export default defineConfig({
  root: fileURLToPath(new URL(".", import.meta.url)),
  base: "./",
  logLevel: "warn",
  define: { ROUTE_ADDRESSES: JSON.stringify(Object.fromEntries(addresses)) },
  build: { outDir: "../../dist/dashboard", emptyOutDir: true, modulePreload: false },
});
