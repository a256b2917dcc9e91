// Node has no CRC-32C, and kafkajs's takes a byte at a time. This takes four.

const TABLE = new Int32Array(4 * 256);
const entry = (at: number): number => TABLE[at] as number;
for (let at = 0; at < TABLE.length; at++) {
  let crc = at < 256 ? at : entry(at - 256);
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  TABLE[at] = crc;
}

/** As a signed number. */
export function crc32c(bytes: Buffer): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let [crc, at] = [-1, 0];
  for (const last = bytes.length - 4; at <= last; at += 4) {
    crc ^= view.getInt32(at, true);
    crc =
      entry(768 + (crc & 255)) ^
      entry(512 + ((crc >>> 8) & 255)) ^
      entry(256 + ((crc >>> 16) & 255)) ^
      entry(crc >>> 24);
  }
  for (; at < bytes.length; at++) crc = entry((crc ^ view.getUint8(at)) & 255) ^ (crc >>> 8);
  return ~crc;
}
