import type { Socket } from "node:net";
import type { ChannelModel } from "amqplib";

interface Internals {
  stream: Socket;
}

/**
 * Stops reading a connection's socket. AMQP's prefetch counts messages and not bytes, and a cancel comes too late for
 * what the broker has already sent. It relies on amqplib's internals, which is why that dependency is pinned.
 */
export class SocketPauser {
  readonly #socket: Socket;
  #isShut = false;

  constructor({ connection }: ChannelModel) {
    const socket = (connection as unknown as Internals).stream;
    const read = socket.read.bind(socket);
    this.#socket = socket;
    socket.read = (size) => (this.#isShut && size === undefined ? null : read(size));
    // The broker's heartbeats go unread meanwhile, which must not look like its death.
    let hasHeard = true;
    Object.defineProperty(connection, "recvSinceLastCheck", {
      get: () => hasHeard || this.#isShut,
      set: (value: boolean) => {
        hasHeard = value;
      },
    });
  }

  get isShut(): boolean {
    return this.#isShut;
  }

  shut(): void {
    this.#isShut = true;
  }

  open(): void {
    if (!this.#isShut) return;
    this.#isShut = false;
    setImmediate(() => this.#socket.emit("readable"));
  }
}
