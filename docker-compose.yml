# The whole network, with the gateway at http://127.0.0.1:8000. See docs/deployment.md.
# Keep this valid for both Compose 1.29 and v2.

x-environment: &environment
  # Every interface of the container, which only the networks below reach.
  NETMIMO_HOST: 0.0.0.0
  NETMIMO_INSECURE: "1"
  NETMIMO_PORT: "50051"
  NETMIMO_BSC: bsc:50051
  # The user's settings. An empty one stands for its default.
  NETMIMO_TOKEN: ${NETMIMO_TOKEN:-}
  NETMIMO_TLS_DIR: ${NETMIMO_TLS_DIR:-}
  NETMIMO_STUCK_S: ${NETMIMO_STUCK_S:-}
  NETMIMO_MAX_MEMORY_GIB: ${NETMIMO_MAX_MEMORY_GIB:-}
  NETMIMO_MAX_READ_MIB: ${NETMIMO_MAX_READ_MIB:-}
  NETMIMO_MAX_READ_S: ${NETMIMO_MAX_READ_S:-}

x-healthcheck: &healthcheck
  test: [CMD, python, -IS, /opt/probe.py, grpc, "50051"]
  interval: 20s
  timeout: 10s
  start_period: 2m

# With no `image`, each service gets its own tag for the same layers, so builds cannot race.
x-service: &service
  build:
    context: .
    dockerfile: deploy/Dockerfile
    args:
      BASE_IMAGE: ${NETMIMO_BASE_IMAGE:-python:3.11-slim}
  environment: *environment
  healthcheck: *healthcheck
  networks: [backhaul]
  restart: unless-stopped
  # It ends the container when the service freezes, so that the restart replaces it.
  entrypoint: [python, -IS, /opt/keeper.py, netmimo]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

services:
  gateway:
    <<: *service
    command: [serve, gateway]
    environment:
      <<: *environment
      NETMIMO_PORT: "8000"
      NETMIMO_ALLOWED_HOSTS: gateway,${NETMIMO_ALLOWED_HOSTS:-}
      NETMIMO_MAX_QUEUED: ${NETMIMO_MAX_QUEUED:-}
    healthcheck:
      <<: *healthcheck
      test: [CMD, python, -IS, /opt/probe.py, http, "8000"]
    networks: [backhaul, front]
    ports: ["127.0.0.1:${NETMIMO_GATEWAY_PORT:-8000}:8000"]
    volumes: ["runs:/data"]

  bsc:
    <<: *service
    command: [serve, bsc]

  cm:
    <<: *service
    command: [serve, cm]
    deploy: {replicas: 2}

  bs:
    <<: *service
    command: [serve, bs]
    deploy: {replicas: 3}

networks:
  backhaul: {internal: true}
  front: {}

volumes:
  runs: {}
