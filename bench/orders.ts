import { fileURLToPath } from "node:url";

export const SHOP = fileURLToPath(new URL("../schemas", import.meta.url));
export const TYPE = "shop.OrderPlaced";
const ORDER_BYTES = 379;

export interface OrderShape {
  lines?: number;
  isBad?: boolean;
  hasLongId?: boolean;
}

/** Version 1 of the example order. With three lines it has 379 bytes. */
export function order(number: number, { lines = 3, isBad = false, hasLongId = false }: OrderShape = {}): Buffer {
  const fields = JSON.stringify({
    status: isBad ? 9 : number % 4,
    email: `customer${number % 1000}@example.com`,
    placedAt: 1_767_225_600_000 + number * 1013,
    total: (1000 + (number % 9000)) / 100,
    lines: Array.from({ length: lines }, (_, line) => ({
      sku: `SKU-${10_000 + ((number + line) % 997)}`,
      qty: 1 + (line % 9),
    })),
    shipTo: { street: `${number % 200} Harbour Street`, city: "Rotterdam", country: "NL" },
  }).slice(1, -1);
  const start = `{"orderId":${hasLongId ? 2n ** 62n + BigInt(number) : number},${fields},"note":"`;
  return Buffer.from(`${start.padEnd(ORDER_BYTES - 2, "Please leave it with the neighbours. ")}"}`);
}
