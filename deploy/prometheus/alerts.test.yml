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

  - name: the disk fills
    interval: 1m
    input_series:
      - {series: 'stargs_disk_free_bytes', values: '30x9 15x10'}
      - {series: 'stargs_disk_total_bytes', values: '100x20'}
    alert_rule_test:
      - {eval_time: 9m, alertname: StargsDiskFilling, exp_alerts: []}
      - eval_time: 16m
        alertname: StargsDiskFilling
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The data's disk is filling. Delete old clearings, or free some space.

  - name: a client's own mistakes are no alarm, and two APIs report the same count
    interval: 1m
    input_series:
      - {series: 'stargs_http_requests_total{status="422"}', values: '0+50x30'}
      - {series: 'stargs_http_requests_total{status="429",instance="a"}', values: '0+1.5x30'}
      - {series: 'stargs_http_requests_total{status="429",instance="b"}', values: '0+1.5x30'}
      - {series: 'stargs_http_requests_total{status="503"}', values: '0x14 0+5x15'}
    alert_rule_test:
      - {eval_time: 14m, alertname: StargsRequestsRefused, exp_alerts: []}
      - eval_time: 20m
        alertname: StargsRequestsRefused
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The API keeps refusing requests. Its log gives the cause.

  - name: the first refusals come in one burst, and a gap in the scrapes does not repeat them
    interval: 1m
    input_series:
      - {series: 'stargs_http_requests_total{status="503"}', values: '_x15 40x14 _x10 40x20'}
    alert_rule_test:
      - eval_time: 16m
        alertname: StargsRequestsRefused
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The API keeps refusing requests. Its log gives the cause.
      - {eval_time: 26m, alertname: StargsRequestsRefused, exp_alerts: []}
      - {eval_time: 47m, alertname: StargsRequestsRefused, exp_alerts: []}

  - name: uploads turn slow
    interval: 1m
    input_series:
      - {series: 'stargs_phase_duration_seconds_bucket{phase="accept",le="1.0"}', values: '0+5x19 95x20'}
      - {series: 'stargs_phase_duration_seconds_bucket{phase="accept",le="60.0"}', values: '0+5x40'}
      - {series: 'stargs_phase_duration_seconds_bucket{phase="accept",le="+Inf"}', values: '0+5x40'}
    alert_rule_test:
      - {eval_time: 19m, alertname: StargsSlowToAccept, exp_alerts: []}
      - eval_time: 35m
        alertname: StargsSlowToAccept
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Markets take long to arrive and be checked. Look at the network, or add APIs.

  - name: a closed round gets no result
    interval: 1m
    input_series:
      - {series: 'stargs_oldest_closed_round_seconds', values: '0+60x40'}
    alert_rule_test:
      - {eval_time: 29m, alertname: StargsRoundStuck, exp_alerts: []}
      - eval_time: 31m
        alertname: StargsRoundStuck
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A round closed half an hour ago, and has no result. The store may be full.
