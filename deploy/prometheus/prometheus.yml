global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  # Every API process reports the whole cluster, so queries take the max across them, not the sum.
  - job_name: stargs
    static_configs:
      - targets: ["api:8000"]
