name: customers
schemas: ./schemas
source: { transport: spool, dir: ./var/inbox }
destinations:
  - { transport: folder, path: ./var/outbox, output: topic }
