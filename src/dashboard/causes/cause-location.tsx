import type { VNode } from "preact";
import type { Cause } from "../../io/stores/failure.ts";
import { tag } from "../format.ts";

export function CauseLocation({ cause }: { cause: Omit<Cause, "id"> }): VNode {
  return (
    <div class="muted">
      {cause.type && <code class="strong">{tag(cause)}</code>}
      {cause.path && (
        <>
          {" at "}
          <code class="strong">{cause.path}</code>
        </>
      )}
      {cause.overflow && "The further causes with this code"}
    </div>
  );
}
