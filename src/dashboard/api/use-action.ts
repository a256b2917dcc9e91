import { useRef, useState } from "preact/hooks";
import { errorOf } from "./client.ts";

export interface Action {
  isBusy: boolean;
  error?: Error;
  /** Does nothing while earlier work is under way, so a double click acts once. */
  run(work: () => Promise<void>): void;
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, "run">>({ isBusy: false });
  const isRunning = useRef(false);
  async function run(work: () => Promise<void>): Promise<void> {
    if (isRunning.current) return;
    isRunning.current = true;
    setState({ isBusy: true });
    const error = await work().then(() => undefined, errorOf);
    isRunning.current = false;
    setState({ isBusy: false, error });
  }
  return { ...state, run };
}
