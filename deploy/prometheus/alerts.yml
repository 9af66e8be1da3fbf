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
