import "reflect-metadata";
import { plainToInstance, Transform, Type } from "class-transformer";
import { createVersionedEntity, defineVersion } from "verzod";
import { z } from "zod";
import { Address, Order, STATUSES } from "./classes.ts";

const shipTo = z
  .object({ street: z.string().optional(), city: z.string(), country: z.string().regex(/^[A-Z]{2}$/) })
  .optional();
const v1 = z
  .object({
    orderId: z.number().int(),
    status: z.number().int(),
    email: z.string(),
    placedAt: z.number().int(),
    total: z.number(),
    lines: z.array(z.object({ sku: z.string(), qty: z.number().int().min(1) })).min(1),
    shipTo,
  })
  .passthrough();
const v2 = v1.extend({
  status: z.enum(STATUSES),
  placedAt: z.string().datetime({ offset: true }),
  lines: z.array(z.object({ sku: z.string(), quantity: z.number().int().min(1) })).min(1),
});
const v3 = v2.omit({ email: true }).extend({
  customer: z.object({ email: z.string() }),
  total: z.string().regex(/^-?\d+(?:\.\d+)?$/),
  currency: z.string().regex(/^[A-Z]{3}$/),
});

const entity = createVersionedEntity({
  latestVersion: 3,
  getVersion: () => 1,
  versionMap: {
    1: defineVersion({ initial: true, schema: v1 }),
    2: defineVersion({
      initial: false,
      schema: v2,
      up: (old: z.infer<typeof v1>) => ({
        ...old,
        status: STATUSES[old.status] as (typeof STATUSES)[number],
        placedAt: new Date(old.placedAt).toISOString(),
        lines: old.lines.map(({ sku, qty }) => ({ sku, quantity: qty })),
      }),
    }),
    3: defineVersion({
      initial: false,
      schema: v3,
      up: ({ email, ...old }: z.infer<typeof v2>) => ({
        ...old,
        total: String(old.total),
        customer: { email },
        currency: "EUR",
      }),
    }),
  },
});

Type(() => Date)(Order.prototype, "placedAt");
Type(() => Address)(Order.prototype, "shipTo");
Transform(({ value }) => BigInt(value))(Order.prototype, "orderId");

export function withVerzod(body: Buffer): Buffer {
  const result = entity.safeParse(JSON.parse(body.toString()));
  if (result.type !== "ok") throw new Error("not a valid version 1");
  const data = v3.parse(result.value);
  if (Number(plainToInstance(Order, data).total) < 0) throw new Error("a total cannot be negative");
  return Buffer.from(JSON.stringify(data));
}
