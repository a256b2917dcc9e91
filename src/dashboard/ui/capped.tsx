import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { count } from "../format.ts";

/** Shows the first items of a list that may be long, and all on request. */
export function Capped<Item>(props: {
  items: readonly Item[];
  limit: number;
  children(shown: readonly Item[]): ComponentChildren;
}): VNode {
  const [showsAll, setShowsAll] = useState(false);
  const { items, limit } = props;
  return (
    <>
      {props.children(showsAll ? items : items.slice(0, limit))}
      {items.length > limit && (
        <footer>
          <button type="button" class="small" onClick={() => setShowsAll(!showsAll)}>
            {showsAll ? "Show fewer" : `Show all ${count(items.length)}`}
          </button>
        </footer>
      )}
    </>
  );
}
