import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { count } from "../format.ts";

/** Shows the first items of a list that may be long, and all on request. */
export function Capped<Item>(props: {
  items: readonly Item[];
  limit: number;
  /** Shown even beyond the limit. */
  keeps?(item: Item): boolean;
  children(shown: readonly Item[]): ComponentChildren;
}): VNode {
  const [showsAll, setShowsAll] = useState(false);
  const { items, limit, keeps } = props;
  const few = items.filter((item, index) => index < limit || keeps?.(item));
  return (
    <>
      {props.children(showsAll ? items : few)}
      {items.length > few.length && (
        <footer>
          <button type="button" class="small" onClick={() => setShowsAll(!showsAll)}>
            {showsAll ? "Show fewer" : `Show all ${count(items.length)}`}
          </button>
        </footer>
      )}
    </>
  );
}
