/** A string stands for its UTF-8. */
export type Field = string | Buffer | null;

export interface KafkaRecord {
  key: Field;
  /** Null in a tombstone. */
  value: Buffer | null;
  headers: [name: string, value: Field][];
  /** Milliseconds since the epoch, or -1. */
  time: number;
}
