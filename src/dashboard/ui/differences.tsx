import type { VNode } from "preact";
import type { Difference } from "../../core/inspection/inspection.ts";

export function Differences({ differences }: { differences: readonly Difference[] }): VNode {
  const absent = <em class="muted">absent</em>;
  return (
    <ul class="differences">
      {differences.map(({ path, before, after }) => (
        <li key={path}>
          <code>{path || "(whole message)"}</code>
          <span>
            {before === undefined ? absent : <del>{before}</del>}
            <span class="muted"> → </span>
            {after === undefined ? absent : <ins>{after}</ins>}
          </span>
        </li>
      ))}
    </ul>
  );
}
