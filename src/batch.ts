/** The longest start of `queue` within both limits. A first item that is too large goes alone. */
export function nextBatch<Item extends { bytes: number }>(
  queue: readonly Item[],
  mostItems: number,
  mostBytes: number,
): Item[] {
  let total = 0;
  return queue.slice(0, mostItems).filter(({ bytes }, index) => {
    total += bytes;
    return index === 0 || total <= mostBytes;
  });
}
