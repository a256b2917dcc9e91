import { isIP, connect as plainConnect, type Socket } from "node:net";
import { type TLSSocket, type ConnectionOptions as TlsOptions, connect as tlsConnect } from "node:tls";
import SaslAuthenticator from "kafkajs/src/broker/saslAuthenticator/index.js";
import type { Exchange } from "kafkajs/src/protocol/requests/index.js";
import { messageOf } from "../../../../base/fault.ts";
import { Writer } from "../records/wire.ts";
import { apiVersions, type Call, callOf } from "./calls.ts";
import { METADATA } from "./data-calls.ts";

const CLIENT_ID = "upcaster";
const TLS_ALERT = 0x15;
const NO_LOGGER = { namespace: () => NO_LOGGER, debug() {}, info() {}, warn() {}, error() {} };

export interface Security {
  tls: TlsOptions | undefined;
  sasl: { mechanism: string; username: string; password: string } | undefined;
}

/** What waiting cannot fix, such as refused credentials. */
export class Refusal extends Error {}

interface Waiting {
  id: number;
  timer: NodeJS.Timeout;
  resolve(answer: Buffer): void;
  reject(error: Error): void;
}

/** One socket to one broker, which answers in order. Any failure ends it. */
export class Connection {
  readonly #address: string;
  readonly #socket: Socket;
  readonly #ready: Promise<void>;
  readonly #waiting: Waiting[] = [];
  #chunks: Buffer[] = [];
  #buffered = 0;
  #needed = 4;
  #lastId = 0;
  #failure: Error | undefined;

  constructor(address: string, { tls, sasl }: Security, patienceMs: number) {
    const at = address.lastIndexOf(":");
    const [host, port] = [address.slice(0, at).replace(/^\[|\]$/g, ""), Number(address.slice(at + 1))];
    const socket = tls
      ? tlsConnect({ host, port, servername: isIP(host) ? undefined : host, ...tls })
      : plainConnect({ host, port });
    this.#address = address;
    this.#socket = socket.setNoDelay(true);
    socket.on("data", (chunk: Buffer) => this.#take(chunk));
    socket.on("error", (error) => this.close(messageOf(error), Boolean((socket as TLSSocket).authorizationError)));
    socket.on("close", () => {
      const isFirstAfterGreeting = this.#waiting[0]?.id === 2;
      const hint = isFirstAfterGreeting && !sasl ? "; if it wants a login, set sasl" : "";
      this.close(`the broker has closed the connection${hint}`);
    });
    this.#ready = this.#greet(sasl, patienceMs);
    this.#ready.catch((error: unknown) => this.close(messageOf(error)));
  }

  get isClosed(): boolean {
    return this.#failure !== undefined;
  }

  async call<Answer>(call: Call<Answer>, patienceMs: number): Promise<Answer> {
    await this.#ready;
    return this.#exchange(call, patienceMs);
  }

  close(reason = "the connection was closed", isRefusal = false): void {
    this.#failure ??= new (isRefusal ? Refusal : Error)(`${this.#address}: ${reason}`);
    this.#socket.destroy();
    for (const { timer, reject } of this.#waiting.splice(0)) {
      clearTimeout(timer);
      reject(this.#failure);
    }
  }

  async #greet(sasl: Security["sasl"], patienceMs: number): Promise<void> {
    const { apiVersions: offered } = await this.#exchange(apiVersions({}), patienceMs);
    const versions = Object.fromEntries(offered.map((each) => [each.apiKey, each]));
    if ((versions[METADATA.key]?.maxVersion ?? 0) < METADATA.version)
      throw new Refusal(`${this.#address} is not a broker of Kafka 2.8 or later`);
    if (!sasl) return;
    const send = async (exchange: Exchange): Promise<unknown> =>
      exchange.response.parse(await this.#exchange(callOf(exchange), patienceMs));
    await new SaslAuthenticator({ sasl: { ...sasl }, send }, NO_LOGGER, versions, true)
      .authenticate()
      .catch((error) => {
        const remedy = "check sasl.mechanism, the username and the password, and that this port speaks SASL";
        throw this.#failure ?? new Refusal(`${this.#address}: ${messageOf(error)}; ${remedy}`);
      });
  }

  async #exchange<Answer>({ key, version, encode, decode }: Call<Answer>, patienceMs: number): Promise<Answer> {
    const body = await encode();
    if (this.#failure) throw this.#failure;
    this.#lastId = (this.#lastId + 1) | 0;
    const [id, headerSize] = [this.#lastId, 10 + CLIENT_ID.length];
    const header = new Writer(4 + headerSize).int32(headerSize + body.length);
    this.#socket.cork();
    this.#socket.write(header.int16(key).int16(version).int32(id).string(CLIENT_ID).written);
    this.#socket.write(body);
    this.#socket.uncork();
    const answer = await new Promise<Buffer>((resolve, reject) => {
      const timer = setTimeout(() => this.close(`no answer within ${patienceMs} ms`), patienceMs);
      this.#waiting.push({ id, timer, resolve, reject });
    });
    return decode(answer);
  }

  #take(chunk: Buffer): void {
    if (this.#lastId === 1 && this.#buffered === 0 && chunk[0] === TLS_ALERT) {
      this.close("the broker speaks TLS there; set tls", true);
      return;
    }
    this.#chunks.push(chunk);
    this.#buffered += chunk.length;
    while (this.#buffered >= this.#needed) {
      const bytes = this.#chunks.length === 1 ? (this.#chunks[0] as Buffer) : Buffer.concat(this.#chunks);
      this.#chunks = [bytes];
      this.#needed = 4 + bytes.readUInt32BE(0);
      if (bytes.length < this.#needed) return;
      if (this.#needed < 8 || bytes.readInt32BE(4) !== this.#waiting[0]?.id) {
        this.close("the answer is not Kafka's");
        return;
      }
      const { timer, resolve } = this.#waiting.shift() as Waiting;
      clearTimeout(timer);
      resolve(bytes.subarray(8, this.#needed));
      this.#buffered -= this.#needed;
      this.#chunks = this.#buffered > 0 ? [bytes.subarray(this.#needed)] : [];
      this.#needed = 4;
    }
  }
}
