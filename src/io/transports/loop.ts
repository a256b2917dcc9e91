import { SetupError } from "../../base/problems.ts";

/** For a destination that has turned out to be the source under another address. */
export function loopError(source: string, destination: string): SetupError {
  const message = `is the source itself (${source}), so messages would go round for ever; send them elsewhere`;
  return new SetupError([{ file: destination, message }]);
}
