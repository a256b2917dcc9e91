import { copyFileSync } from "node:fs";
import { printable, printNote } from "../src/cli/output.ts";
import { nextStopSignal } from "../src/cli/stop-signal.ts";
import { createWorker } from "../src/index.ts";

const worker = createWorker("workers/embedded.yaml")
  .on("delivered", ({ messageId, type, fromVersion, message, outputs }) => {
    const lines = [
      `delivered  ${messageId}  ${type}, sent as version ${fromVersion}`,
      `   in  ${message.body}`,
      ...outputs.map(({ body }) => `  out  ${body}`),
    ];
    console.log(printable(`\n${lines.join("\n")}`));
  })
  .on("failed", ({ message: { properties }, error }) => {
    console.log(
      printable(`\nstored     ${properties.messageId ?? properties.fileName ?? ""}  ${error.code}\n  ${error.message}`),
    );
  });

const stopSignal = nextStopSignal();
await worker.start();
printNote("Feeding workers/samples.ndjson. Drop more files into var/inbox; results go to var/outbox. Ctrl-C stops.");
printNote(`Dashboard: ${worker.opsUrl}`);
copyFileSync("workers/samples.ndjson", `var/inbox/samples-${Date.now()}.ndjson`);
await stopSignal;
await worker.stop();
