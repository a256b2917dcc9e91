name: orders
schemas: ../schemas
source: { transport: amqp, url: "${AMQP_URL:-amqp://127.0.0.1}", queue: orders.raw }
destinations:
  - { transport: amqp, url: "${AMQP_URL:-amqp://127.0.0.1}", queue: orders.typed }
store: { path: "${STORE_PATH:-../var/rabbitmq.db}" }
