import type { Decimal } from "upcaster";
import type Address from "../shop.Address/model.ts";

export default class OrderPlaced {
  orderId!: bigint;
  status!: "NEW" | "PAID" | "SHIPPED" | "CANCELLED";
  customer!: { email: string };
  placedAt!: Date;
  total!: Decimal;
  currency!: string;
  lines!: { sku: string; quantity: number }[];
  shipTo?: Address;
}

export const checks = {
  "/total": (total: Decimal): true | string => total.compare(0) >= 0 || "a total cannot be negative",
};
