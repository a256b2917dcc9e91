import { startRabbitMq, startRedis } from "./servers.ts";

export default async function setup({ provide }) {
  const { stop: stopRabbitMq, ...rabbitmq } = await startRabbitMq();
  const { stop: stopRedis, ...redis } = await startRedis();
  provide("rabbitmq", rabbitmq);
  provide("redis", redis);
  return () => Promise.all([stopRabbitMq(), stopRedis()]);
}
