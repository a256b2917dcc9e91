import { useLayoutEffect, useState } from "preact/hooks";

/** `changed`: this page changed something on the server, so all that is shown may be out of date. */
type Happening = "changed" | "unauthorized";

const events = new EventTarget();

export function announce(happening: Happening): void {
  events.dispatchEvent(new Event(happening));
}

/** How often it has happened since the component appeared. */
export function useTimes(happening: Happening): number {
  const [times, setTimes] = useState(0);
  useLayoutEffect(() => {
    const count = (): void => setTimes((before) => before + 1);
    events.addEventListener(happening, count);
    return () => events.removeEventListener(happening, count);
  }, [happening]);
  return times;
}
