apiVersion: 1
providers:
  - name: STAR-GS
    type: file
    options:
      path: /etc/grafana/dashboards
