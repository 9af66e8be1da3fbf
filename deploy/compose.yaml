# Set STARGS_API_TOKEN, REDIS_PASSWORD and GRAFANA_PASSWORD, then:
#   docker compose -f deploy/compose.yaml up --build --scale worker=4
# REDIS_PASSWORD goes into a URL, so keep it to letters and digits: openssl rand -hex 24
name: star-gs

x-stargs: &stargs
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  stop_grace_period: 60s
  depends_on:
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7
    command:
      - redis-server
      - --save  # no snapshots: the log has everything, and one that fails would block all writes
      - ""
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory
      - 4gb
      - --maxmemory-policy
      - noeviction
      - --requirepass
      - ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      retries: 60
    restart: unless-stopped
    volumes: [redis:/data]

  api:
    <<: *stargs
    command: [api]
    environment:
      STARGS_REDIS_URL: redis://:${REDIS_PASSWORD}@redis:6379
      STARGS_API_TOKEN: ${STARGS_API_TOKEN:?set STARGS_API_TOKEN}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
    ports: ["127.0.0.1:8000:8000"]

  worker:
    <<: *stargs
    command: [worker, --workers, "1"]
    environment:
      STARGS_REDIS_URL: redis://:${REDIS_PASSWORD}@redis:6379
    deploy:
      replicas: 2

  prometheus:
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:11.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD}
    ports: ["127.0.0.1:3000:3000"]
    restart: unless-stopped
    volumes:
      - ./grafana/datasources.yml:/etc/grafana/provisioning/datasources/stargs.yml:ro
      - ./grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/stargs.yml:ro
      - ./grafana/clearing.json:/etc/grafana/dashboards/clearing.json:ro

volumes:
  redis:
  prometheus:
