import { useEffect, useState } from "preact/hooks";
import type { InputOf, OutputOf, RouteName } from "../../ops/contract.ts";
import { ApiError, call, errorOf } from "./client.ts";
import { useTimes } from "./events.ts";

export const LIVE_MS = 2000;
export const SLOW_MS = 10_000;
const PATIENCE_MS = 20_000;

/** With both `data` and `error`, the data is the last that could be had. */
export interface Query<Data> {
  data?: Data;
  error?: Error;
}

/** Asks again after each pause and each change, but not in a hidden tab. A pause of undefined ends the polling. */
export function useQuery<Name extends RouteName>(
  name: Name,
  input: InputOf<Name>,
  pause?: number | ((data: OutputOf<Name>) => number | undefined),
): Query<OutputOf<Name>> {
  const key = JSON.stringify([name, input]);
  const changes = useTimes("changed");
  const [answer, setAnswer] = useState<Query<OutputOf<Name>> & { key?: string }>({});

  useEffect(() => {
    const left = new AbortController();
    const { signal } = left;
    let timer: number | undefined;
    const askIfShown = (): void => {
      if (document.hidden) document.addEventListener("visibilitychange", ask, { once: true, signal });
      else void ask();
    };
    async function ask(): Promise<void> {
      let wait: number | undefined;
      try {
        const data = await call(name, input, AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MS)]));
        if (signal.aborted) return;
        setAnswer({ key, data });
        wait = typeof pause === "function" ? pause(data) : pause;
      } catch (thrown) {
        if (signal.aborted) return;
        setAnswer((last) => ({ key, data: last.key === key ? last.data : undefined, error: errorOf(thrown) }));
        const isRefusal = thrown instanceof ApiError && thrown.status >= 400 && thrown.status < 500;
        wait = isRefusal ? undefined : LIVE_MS;
      }
      if (wait !== undefined) timer = window.setTimeout(askIfShown, wait);
    }
    void ask();
    return () => {
      left.abort();
      clearTimeout(timer);
    };
  }, [key, changes]);

  return answer.key === key ? answer : {};
}
