name: payments
schemas: ./schemas
source: { transport: amqp, url: "${AMQP_URL}", queue: payments.raw }
destinations:
  - { transport: amqp, url: "${AMQP_URL}", queue: payments.xml, format: xml, versions: { shop.Payment: "1" } }
  - { transport: amqp, url: "${AMQP_URL}", queue: payments.avro, format: avro, versions: { shop.Payment: "2" } }
  - { transport: amqp, url: "${AMQP_URL}", queue: payments.protobuf, format: protobuf }
