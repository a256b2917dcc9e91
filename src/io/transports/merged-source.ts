import type { Delivery, Source, SourceLimits } from "./transport.ts";

/** Several sources as one. Each message says in `source` which it is from, and one that is down does not stop the others. */
export function mergedSource(sources: readonly Source[]): Source {
  const each = async (action: (source: Source) => Promise<unknown> | undefined): Promise<void> =>
    void (await Promise.all(sources.map(action)));
  return {
    address: (sources[0] as Source).address,
    get available() {
      return sources.every(({ available }) => available);
    },
    get leftBehind() {
      return sources.flatMap(({ leftBehind = [] }) => leftBehind);
    },
    start(receive, limits) {
      const share: SourceLimits | undefined = limits && { maxBytes: Math.ceil(limits.maxBytes / sources.length) };
      return each((source) => source.start((delivery) => receive(from(source.address, delivery)), share));
    },
    narrow: (isNarrow) => each((source) => source.narrow?.(isNarrow)),
    pause: () => each((source) => source.pause()),
    resume: () => each((source) => source.resume()),
    suspend: (isSuspended) => each((source) => source.suspend?.(isSuspended)),
    isDrained: async () => !(await Promise.all(sources.map((source) => source.isDrained()))).includes(false),
    close: () => each((source) => source.close()),
  };
}

function from(source: string, delivery: Delivery): Delivery {
  return {
    message: { ...delivery.message, source },
    redelivered: delivery.redelivered,
    holdsBackLater: delivery.holdsBackLater,
    get isRevoked() {
      return delivery.isRevoked;
    },
    tell: (result) => delivery.tell?.(result),
    ack: () => delivery.ack(),
  };
}
