# Any number of these share the queue and the store. compose.yaml runs two.
name: orders
schemas: ../schemas
source: { transport: amqp, url: "${AMQP_URL:-amqp://127.0.0.1}", queue: orders.raw }
destinations:
  - { transport: amqp, url: "${AMQP_URL:-amqp://127.0.0.1}", queue: orders.typed }
store: { url: "${REDIS_URL:-redis://127.0.0.1}" }
releases: managed
ops: { host: "${OPS_HOST:-127.0.0.1}", port: "${OPS_PORT:-8080}", token: "${OPS_TOKEN:-}" }
