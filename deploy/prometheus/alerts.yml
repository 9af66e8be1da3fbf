groups:
  - name: stargs
    rules:
      - alert: StargsDown
        expr: absent(up{job="stargs"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No API can be scraped. It is down, or it cannot reach Redis.

      - alert: StargsNoWorkers
        expr: max(stargs_workers) == 0 and max(stargs_pending_clearings) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Clearings are pending, and no worker is alive.

      - alert: StargsClearingFailed
        expr: max(increase(stargs_clearings_total{outcome="failed"}[10m])) > 0
        labels: {severity: critical}
        annotations:
          summary: A clearing failed. Its status at /v1/clearings gives the cause.

      - alert: StargsClearingLate
        expr: max(stargs_oldest_pending_seconds) > 1800
        labels: {severity: warning}
        annotations:
          summary: A clearing has been pending for half an hour. Add workers.

      - alert: StargsJobsRetried
        expr: >-
          max(increase(stargs_chunk_retries_total[15m])
          + increase(stargs_coordinator_retries_total[15m])) > 20
        labels: {severity: warning}
        annotations:
          summary: Jobs keep being sent again. Workers may be running out of memory.

      - alert: StargsRedisFilling
        expr: max(stargs_redis_used_bytes / (stargs_redis_limit_bytes > 0)) > 0.7
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Redis will soon refuse markets. Delete old clearings, or raise maxmemory.

      # The disk is known only where the API reaches Redis by a socket, as under `stargs serve`.
      - alert: StargsDiskFilling
        expr: min(stargs_disk_free_bytes / stargs_disk_total_bytes) < 0.2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The data's disk is filling. Delete old clearings, or free some space.

      # A series begins with its first refusals, which increase() would not count. Counts live in
      # Redis, so no restart resets them.
      - alert: StargsRequestsRefused
        expr: >-
          sum(max by (method, route, status) (stargs_http_requests_total{status=~"429|5.."}))
          - (sum(max by (method, route, status)
          (last_over_time(stargs_http_requests_total{status=~"429|5.."}[1d] offset 10m)))
          or vector(0)) > 20
        labels: {severity: warning}
        annotations:
          summary: The API keeps refusing requests. Its log gives the cause.

      - alert: StargsSlowToAccept
        expr: >-
          histogram_quantile(0.9, max by (le)
          (rate(stargs_phase_duration_seconds_bucket{phase="accept"}[15m]))) > 30
        labels: {severity: warning}
        annotations:
          summary: Markets take long to arrive and be checked. Look at the network, or add APIs.

      - alert: StargsRoundStuck
        expr: max(stargs_oldest_closed_round_seconds) > 1800
        labels: {severity: warning}
        annotations:
          summary: A round closed half an hour ago, and has no result. The store may be full.
