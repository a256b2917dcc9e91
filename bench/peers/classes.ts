export const STATUSES = ["NEW", "PAID", "SHIPPED", "CANCELLED"] as const;

export class Address {
  street?: string;
  city!: string;
  country!: string;
}

export class Order {
  orderId!: bigint;
  status!: string;
  customer!: { email: string };
  placedAt!: Date;
  total!: string;
  currency!: string;
  lines!: { sku: string; quantity: number }[];
  shipTo?: Address;
}
