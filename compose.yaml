# Two replicas on one PostgreSQL. docs/deployment.md says how to start them.
x-replica: &replica
  build: .
  environment:
    ROLEGRAPH_STORE: postgres://rolegraph:${POSTGRES_PASSWORD:?set it to random letters and digits}@postgres/rolegraph
    ROLEGRAPH_ADMIN_TOKEN: ${ROLEGRAPH_ADMIN_TOKEN:?set it to a long random text}
    ROLEGRAPH_PUBLIC_URL: ${ROLEGRAPH_PUBLIC_URL:-http://127.0.0.1:8686}
  depends_on:
    postgres:
      condition: service_healthy
  restart: unless-stopped
  # Requests in progress get 25 s.
  stop_grace_period: 30s
  read_only: true
  # The only places that a replica can write to, for `rolegraph backup /data/NAME.db`.
  volumes: ["backups:/data"]
  tmpfs: [/tmp]
  cap_drop: [ALL]

services:
  replica-1:
    <<: *replica
    ports: ["127.0.0.1:8686:8686"]
  replica-2:
    <<: *replica
    ports: ["127.0.0.1:8687:8686"]
  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: rolegraph
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to random letters and digits}
    healthcheck:
      # Over TCP, since the image's first start runs a passing server on the socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, rolegraph]
      interval: 2s
      retries: 30
    restart: unless-stopped
    volumes: ["ledger:/var/lib/postgresql/data"]

volumes:
  backups:
  ledger:
