import type { Source } from "./transport.ts";

/** A source with no `suspend` of its own is paused instead, and is not started until it may deliver. */
export function suspendable(source: Source): Source {
  if (source.suspend) return source;
  let [isPaused, isSuspended] = [false, false];
  let begin: (() => Promise<void>) | undefined;
  let starting: Promise<void> | undefined;
  const apply = async (): Promise<void> => {
    if (starting) await (isPaused || isSuspended ? source.pause() : source.resume());
  };
  return {
    address: source.address,
    get available() {
      return source.available;
    },
    narrow: source.narrow?.bind(source),
    isDrained: () => source.isDrained(),
    close: () => source.close(),
    async start(receive, limits) {
      begin = () => {
        starting = source.start(receive, limits);
        return starting;
      };
      if (!isSuspended) await begin();
    },
    pause() {
      isPaused = true;
      return apply();
    },
    resume() {
      isPaused = false;
      return apply();
    },
    async suspend(wanted) {
      isSuspended = wanted;
      await (starting ?? (wanted ? undefined : begin?.()));
      await apply();
    },
  };
}
