# Needs no broker: drop files into var/inbox and read var/outbox.
name: embedded
schemas: ../schemas
source: { transport: folder, path: ../var/inbox }
destinations:
  - { transport: folder, path: ../var/outbox }
store: { path: ../var/embedded.db }
