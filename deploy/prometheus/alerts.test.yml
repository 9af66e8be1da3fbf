# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: one API of two is enough, and none is not
    interval: 1m
    input_series:
      - {series: 'up{job="stargs",instance="a"}', values: '0x20'}
      - {series: 'up{job="stargs",instance="b"}', values: '1x9 0x10'}
    alert_rule_test:
      - {eval_time: 9m, alertname: StargsDown, exp_alerts: []}
      - eval_time: 13m
        alertname: StargsDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No API can be scraped. It is down, or it cannot reach Redis.

  - name: no workers matter only when there is work
    interval: 1m
    input_series:
      - {series: 'stargs_workers', values: '0x20'}
      - {series: 'stargs_pending_clearings', values: '0x9 1x10'}
    alert_rule_test:
      - {eval_time: 9m, alertname: StargsNoWorkers, exp_alerts: []}
      - eval_time: 13m
        alertname: StargsNoWorkers
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Clearings are pending, and no worker is alive.

  - name: an old failure is not a new one
    interval: 1m
    input_series:
      - {series: 'stargs_clearings_total{outcome="failed"}', values: '3x9 4x10'}
      - {series: 'stargs_clearings_total{outcome="settled"}', values: '0+5x20'}
    alert_rule_test:
      - {eval_time: 9m, alertname: StargsClearingFailed, exp_alerts: []}
      - eval_time: 11m
        alertname: StargsClearingFailed
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A clearing failed. Its status at /v1/clearings gives the cause.

  - name: a clearing grows old
    interval: 1m
    input_series:
      - {series: 'stargs_oldest_pending_seconds', values: '0+60x40'}
    alert_rule_test:
      - {eval_time: 29m, alertname: StargsClearingLate, exp_alerts: []}
      - eval_time: 31m
        alertname: StargsClearingLate
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A clearing has been pending for half an hour. Add workers.

  - name: a few retries are normal
    interval: 1m
    input_series:
      - {series: 'stargs_chunk_retries_total', values: '0+1x40'}
      - {series: 'stargs_coordinator_retries_total', values: '0x19 0+2x20'}
    alert_rule_test:
      - {eval_time: 19m, alertname: StargsJobsRetried, exp_alerts: []}
      - eval_time: 30m
        alertname: StargsJobsRetried
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Jobs keep being sent again. Workers may be running out of memory.

  - name: Redis fills, and one without a limit never does
    interval: 1m
    input_series:
      - {series: 'stargs_redis_used_bytes{instance="a"}', values: '60x9 75x10'}
      - {series: 'stargs_redis_limit_bytes{instance="a"}', values: '100x20'}
      - {series: 'stargs_redis_used_bytes{instance="b"}', values: '60x20'}
      - {series: 'stargs_redis_limit_bytes{instance="b"}', values: '0x20'}
    alert_rule_test:
      - {eval_time: 9m, alertname: StargsRedisFilling, exp_alerts: []}
      - eval_time: 16m
        alertname: StargsRedisFilling
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Redis will soon refuse markets. Delete old clearings, or raise maxmemory.
