import type { VNode } from "preact";

export function ReleaseId({ id }: { id: string }): VNode {
  return <code title={id}>{id.slice(0, 12)}</code>;
}
