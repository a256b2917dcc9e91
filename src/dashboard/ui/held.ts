import { useEffect, useRef, useState } from "preact/hooks";

/** Whether the pointer or the keyboard's focus is in the element. */
export function useIsAimedAt(element: { current: HTMLElement | null }): boolean {
  const [, setLeavings] = useState(0);
  useEffect(() => {
    const ended = new AbortController();
    // Focus has not arrived anywhere yet when it leaves.
    const redraw = (): void => void setTimeout(() => setLeavings((times) => times + 1));
    for (const event of ["pointerleave", "focusout"])
      element.current?.addEventListener(event, redraw, { signal: ended.signal });
    return () => ended.abort();
  }, [element]);
  // After a tap, a touch screen leaves `:hover` on.
  const aimed = matchMedia("(hover: hover)").matches ? ":hover, :has(:focus-visible)" : ":has(:focus-visible)";
  return element.current?.matches(aimed) ?? false;
}

/** While `isHeld`, each item keeps its place and new ones come last. `gone` gives what stands for one that has left. */
export function useHeldOrder<Item>(
  items: readonly Item[],
  isHeld: boolean,
  idOf: (item: Item) => string,
  gone: (item: Item) => Item,
): readonly Item[] {
  const shown = useRef(items);
  const kept = isHeld ? shown.current.map((item): [string, Item] => [idOf(item), gone(item)]) : [];
  shown.current = [...new Map([...kept, ...items.map((item): [string, Item] => [idOf(item), item])]).values()];
  return shown.current;
}
