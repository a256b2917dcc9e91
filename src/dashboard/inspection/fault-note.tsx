import type { VNode } from "preact";
import type { Fault } from "../../base/fault.ts";
import { CODE_TITLES } from "../causes/groups.ts";
import { Facts } from "../ui/facts.tsx";
import { Note } from "../ui/states.tsx";

export function FaultNote({ fault, lead, isPast }: { fault: Fault; lead?: string; isPast?: boolean }): VNode {
  const { code, message, path, found, expected, remedy } = fault;
  const title = (
    <>
      {isPast ? "Why it had failed: " : lead}
      {CODE_TITLES[code]} <code class="badge plain">{code}</code>
    </>
  );
  return (
    <Note tone={isPast ? "info" : "bad"} title={title}>
      <p>{message}</p>
      <Facts
        facts={Object.entries({
          Path: path !== "" && <code>{path}</code>,
          Found: found !== undefined && <code>{found}</code>,
          Expected: expected,
          Remedy: remedy,
        })}
      />
    </Note>
  );
}
