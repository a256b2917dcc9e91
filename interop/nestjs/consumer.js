// A NestJS microservice that knows only today's order.
import "reflect-metadata";
import { Controller, Module } from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { EventPattern, MessagePattern, RpcException, Transport } from "@nestjs/microservices";
import { range } from "rxjs";

class ShopController {
  placed(order) {
    console.log("event", JSON.stringify(order));
  }
  place({ id, status, placedAt }) {
    if (id < 0) throw new RpcException(`no order ${id}`);
    return { id, status, year: new Date(placedAt).getUTCFullYear() };
  }
  refund(refund) {
    return refund;
  }
  count(to) {
    return range(1, to);
  }
}
class ShopModule {}

// What `@Decorator()` compiles to, so that this needs no compiler.
const route = (decorator, name) =>
  decorator(ShopController.prototype, name, Object.getOwnPropertyDescriptor(ShopController.prototype, name));
route(EventPattern("order.placed"), "placed");
route(MessagePattern({ role: "orders", cmd: "place" }), "place");
route(MessagePattern("refund"), "refund");
route(MessagePattern({ cmd: "count" }), "count");
Controller()(ShopController);
Module({ controllers: [ShopController] })(ShopModule);

const [url, queue] = process.argv.slice(2);
const options = { transport: Transport.RMQ, options: { urls: [url], queue }, logger: ["error", "warn"] };
await (await NestFactory.createMicroservice(ShopModule, options)).listen();
