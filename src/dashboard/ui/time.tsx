import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { moment, span } from "../format.ts";

const TICK_MS = 5000;

/** A time as a distance from now, with the exact one in its tooltip. */
export function Time({ at }: { at: number }): VNode {
  const [, setTick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setTick(Date.now()), TICK_MS);
    return () => clearInterval(timer);
  }, []);
  const age = Date.now() - at;
  const distance = age < 0 ? `in ${span(-age)}` : `${span(age)} ago`;
  return (
    <time dateTime={new Date(at).toISOString()} title={moment(at)}>
      {Math.abs(age) < TICK_MS ? "just now" : distance}
    </time>
  );
}
