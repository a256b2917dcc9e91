declare module "kafkajs/src/protocol/requests/index.js" {
  export interface Exchange {
    request: { apiKey: number; apiVersion: number; encode(): Promise<{ buffer: Buffer }> };
    response: { decode(bytes: Buffer): Promise<unknown>; parse(decoded: unknown): Promise<unknown> };
  }
  export const requests: Record<string, { protocol(which: { version: number }): (fields: object) => Exchange }>;
}

declare module "kafkajs/src/protocol/error.js" {
  export const errorCodes: { code: number; type: string; message: string }[];
}

declare module "kafkajs/src/broker/saslAuthenticator/index.js" {
  export default class SaslAuthenticator {
    constructor(connection: object, logger: object, versions: object, isFramed: boolean);
    authenticate(): Promise<void>;
  }
}

declare module "kafkajs/src/consumer/assignerProtocol.js" {
  interface Coder<T> {
    encode(fields: T & { version: number }): Buffer;
    decode(bytes: Buffer): T | null;
  }
  export const MemberMetadata: Coder<{ topics: string[]; userData: Buffer }>;
  export const MemberAssignment: Coder<{ assignment: Record<string, number[]> }>;
}
