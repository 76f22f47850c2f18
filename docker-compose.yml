# docker compose up --build --scale worker=4
# Other STLS_* settings go in a file named .env beside this one; see docs/operations.md.

x-stls: &stls
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 15s
  env_file:
    - path: .env
      required: false
  environment:
    STLS_REDIS_URL: ${STLS_REDIS_URL:-redis://redis:6379/0}
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *stls
    command: [stls, serve, --workers, "0", --host, 0.0.0.0, --port, "8000"]
    ports:
      - "127.0.0.1:${STLS_PORT:-8000}:8000"
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8000/readyz', trust_env=False).raise_for_status()"]
      interval: 10s
      timeout: 5s
      start_period: 3m

  worker:
    <<: *stls
    command: [stls, worker, --concurrency, "1"]
    healthcheck:
      test: [CMD, python, -m, worker.health]
      interval: 30s
      timeout: 10s
      start_period: 3m

  redis:
    image: redis:8-alpine
    restart: unless-stopped
    environment:
      STLS_STORE_MEMORY: ${STLS_STORE_MEMORY:-4GiB}
    entrypoint:  # Redis knows neither GiB nor fractions, so it gets the size in bytes.
      - sh
      - -c
      - |
        bytes=$$(echo "$$STLS_STORE_MEMORY" | tr a-z A-Z | awk '{
          size = $$0 + 0
          for (k = match($$0, /[KMGT]/) ? index("KMGT", substr($$0, RSTART, 1)) : 0; k > 0; k--)
            size *= /I/ ? 1024 : 1000
          if (size >= 1) printf "%.0f", size; else print "not-a-size"
        }')
        exec docker-entrypoint.sh "$$@" --maxmemory "$$bytes"
      - sh
    command:
      - redis-server
      - --port
      - "6379"
      - --protected-mode  # The port is not published: only this file's services reach it.
      - "no"
      - --dir
      - /data
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory-policy
      - noeviction
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      timeout: 3s
      start_period: 1m

volumes:
  jobs:
