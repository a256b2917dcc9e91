import { EXIT_FAILED, printNote } from "./output.ts";

/** Resolves on SIGTERM or SIGINT. A second signal ends the process at once, which loses nothing either. */
export function nextStopSignal(): Promise<void> {
  return new Promise((resolve) => {
    let isStopping = false;
    const onSignal = (): void => {
      if (isStopping) {
        printNote("upcaster: stopped at once; messages in flight will be delivered again");
        process.exit(EXIT_FAILED);
      }
      isStopping = true;
      resolve();
    };
    process.on("SIGTERM", onSignal).on("SIGINT", onSignal);
  });
}
