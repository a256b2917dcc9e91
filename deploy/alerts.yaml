# Prometheus rules. They take the scrape job to be named upcaster.
groups:
  - name: upcaster
    rules:
      - alert: UpcasterDown
        expr: absent(up{job="upcaster"} == 1)
        for: 2m
        labels: { severity: page }
        annotations: { summary: No worker answers. Messages wait in their source. }
      - alert: UpcasterPaused
        expr: upcaster_ready == 0 unless upcaster_fleet_paused == 1
        for: 5m
        labels: { severity: page }
        annotations: { summary: "{{ $labels.instance }} gets no messages through; /readyz gives the reason." }
      - alert: UpcasterFleetLeftPaused
        expr: max(upcaster_fleet_paused) == 1
        for: 1h
        labels: { severity: page }
        annotations:
          {
            summary: An operator paused the fleet an hour ago or more. Messages wait in their source until upcaster resume.,
          }
      - alert: UpcasterStoreFillingUp
        expr: max(upcaster_store_filling_up) == 1
        for: 10m
        labels: { severity: ticket }
        annotations: { summary: The store is filling up. A worker that cannot store a failure stops consuming. }
      - alert: UpcasterFailingOften
        expr: sum(rate(upcaster_failed_total[5m])) > 0.05 * sum(rate(upcaster_delivered_total[5m]) or vector(0))
        for: 5m
        labels: { severity: page }
        annotations: { summary: More than one message fails for every twenty delivered. }
      - alert: UpcasterCrashLoop
        expr: max(upcaster_crash_loops) > 0
        labels: { severity: ticket }
        annotations: { summary: A message killed a worker and was stored. This clears once it is replayed or archived. }
      - alert: UpcasterBacklogGrowing
        expr: max(upcaster_queue_depth{role="source"}) > 10000 and max(deriv(upcaster_queue_depth{role="source"}[10m])) > 0 unless max(upcaster_fleet_paused) == 1
        for: 10m
        labels: { severity: ticket }
        annotations: { summary: The source fills faster than the workers empty it. }
      - alert: UpcasterFailuresUnattended
        expr: max by (state) (upcaster_stored_failures{state=~"failed|parked"}) > 0
        for: 4h
        labels: { severity: ticket }
        annotations: { summary: "{{ $value }} {{ $labels.state }} messages need a person." }
      - alert: UpcasterSourceUnattended
        expr: max by (source) (upcaster_unattended_failures) > 0
        for: 30m
        labels: { severity: ticket }
        annotations: { summary: "{{ $value }} failures came from {{ $labels.source }}, which no worker reads." }
      - alert: UpcasterRegistryNotLoaded
        expr: upcaster_registry_problems > 0
        for: 10m
        labels: { severity: ticket }
        annotations: { summary: "{{ $labels.instance }} runs its last good registry, and cannot load the new one." }
      - alert: UpcasterRolloutPaused
        expr: max(upcaster_rollout{state="paused"}) == 1
        for: 30m
        labels: { severity: ticket }
        annotations: { summary: A rollout waits for a person. }
