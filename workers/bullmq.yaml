name: orders
schemas: ../schemas
source: { transport: bullmq, url: "${REDIS_URL:-redis://127.0.0.1}", queue: orders.raw }
destinations:
  - { transport: bullmq, url: "${REDIS_URL:-redis://127.0.0.1}", queue: orders.typed }
  - transport: bullmq
    url: ${REDIS_URL:-redis://127.0.0.1}
    queue: orders.legacy
    types: [shop.OrderPlaced]
    versions: { shop.OrderPlaced: "2" }
store: { path: "${STORE_PATH:-../var/bullmq.db}" }
