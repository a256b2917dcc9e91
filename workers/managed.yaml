# Needs no broker, and runs the store's active release: see docs/rollouts.md.
name: managed
schemas: ../schemas
source: { transport: folder, path: ../var/managed/inbox }
destinations:
  - { transport: folder, path: ../var/managed/outbox }
store: { path: ../var/managed.db }
releases: managed
