// Emits events and sends requests in their old shape, and prints the replies.
import "reflect-metadata";
import { Logger } from "@nestjs/common";
import { ClientProxyFactory, Transport } from "@nestjs/microservices";
import { lastValueFrom, toArray } from "rxjs";

Logger.overrideLogger(["error", "warn"]);
const [url, queue] = process.argv.slice(2);
const client = ClientProxyFactory.create({ transport: Transport.RMQ, options: { urls: [url], queue } });
const order = (id) => ({ id, state: 1, placedAt: 1709979330123, note: "größer" });
const ask = (pattern, data) =>
  lastValueFrom(client.send(pattern, data).pipe(toArray())).then(
    (replies) => console.log("replies", JSON.stringify(replies)),
    (error) => console.log("error", JSON.stringify(error)),
  );

await lastValueFrom(client.emit("order.placed", order(1)));
await ask({ role: "orders", cmd: "place" }, order(2));
await ask({ role: "orders", cmd: "place" }, order(-1));
await ask("refund", { id: 7, amount: 0.1 });
await ask({ cmd: "count" }, 3);
await client.close();
