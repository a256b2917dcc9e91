// Sends an order as a NestJS event and as a request. Arguments: the broker's URL and the queue.
import "reflect-metadata";
import { ClientProxyFactory, RmqRecordBuilder, Transport } from "@nestjs/microservices";
import { lastValueFrom } from "rxjs";

const [url, queue] = process.argv.slice(2);
const client = ClientProxyFactory.create({ transport: Transport.RMQ, options: { urls: [url], queue, noAssert: true } });
const order = (name) =>
  new RmqRecordBuilder({ id: 7, state: "PAID", notes: ["größer", "gift"] })
    .setOptions({ headers: { case: name } })
    .build();

await client.connect();
// Nobody answers it.
client.send({ role: "orders", cmd: "place" }, order("request")).subscribe({ error() {} });
await lastValueFrom(client.emit("order_placed", order("event")));
await client.close();
