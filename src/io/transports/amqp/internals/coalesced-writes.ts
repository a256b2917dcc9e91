import type { Socket } from "node:net";
import type { ChannelModel } from "amqplib";

interface Internals {
  stream: Socket;
  muxer: { _readIncoming(): void };
}

/**
 * amqplib makes a system call for each frame. This sends what is ready in one, with no added delay.
 * It relies on amqplib's internals, which is why that dependency is pinned.
 */
export function coalesceWrites({ connection }: ChannelModel): void {
  const { stream, muxer } = connection as unknown as Internals;
  const writeReady = muxer._readIncoming.bind(muxer);
  muxer._readIncoming = () => {
    stream.cork();
    try {
      writeReady();
    } finally {
      stream.uncork();
    }
  };
}
