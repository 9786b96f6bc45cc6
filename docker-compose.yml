# A whole deployment on one machine: docker compose up --detach
# docs/operators/deployment.md says where the generated passwords are, and what a .env file can change.
name: armswing

x-service: &service
  restart: unless-stopped # a worker exits on purpose on a fault that it cannot name
  security_opt: ["no-new-privileges:true"]
  cap_drop: [ALL]
  logging: {driver: local} # which rotates

x-check: &check
  interval: 15s
  timeout: 15s
  retries: 4
  start_period: 2m

x-influx-environment: &influx-environment
  ARMSWING_INFLUX_URL: http://influxdb:8086
  ARMSWING_INFLUX_USERNAME: armswing
  ARMSWING_INFLUX_COHORT_URL: http://influxdb-cohort:8086
  ARMSWING_INFLUX_COHORT_USERNAME: armswing

x-armswing: &armswing
  <<: *service
  build: .
  init: true
  stop_grace_period: 1m
  env_file: [{path: .env, required: false}]
  environment:
    <<: *influx-environment
    ARMSWING_ARCHIVE: /var/lib/armswing/archive
    ARMSWING_DATABASE_URL: postgresql://armswing@postgres:5432/armswing
    ARMSWING_KAFKA_BOOTSTRAP: kafka:9092
    ARMSWING_SECRETS_DIR: /setup/armswing
    # A proxy on the Docker host arrives from the bridge's address.
    FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-${CORE_SUBNET:-172.29.84.0/24}}
    PGPASSFILE: /setup/armswing/pgpass
  volumes:
    - archive:/var/lib/armswing
    - setup-armswing:/setup/armswing:ro
  networks: [core]
  depends_on:
    setup: {condition: service_completed_successfully}
    kafka: {condition: service_healthy}
    postgres: {condition: service_healthy}

x-grafana: &grafana
  <<: *service
  image: grafana/grafana:13.2.6
  depends_on:
    # It reads its rules and data sources only when it starts.
    setup: {condition: service_completed_successfully, restart: true}
  healthcheck:
    <<: *check
    test: [CMD, wget, -q, -Y, "off", -O, /dev/null, "http://127.0.0.1:3000/api/health"]

x-grafana-environment: &grafana-environment
  GF_PATHS_PROVISIONING: /setup
  GF_SECURITY_ADMIN_PASSWORD__FILE: /setup/admin_password
  GF_SECURITY_SECRET_KEY__FILE: /setup/secret_key
  GF_ARMSWING_INFLUX_COHORT_URL: http://influxdb-cohort:8086
  GF_ARMSWING_INFLUX_PASSWORD__FILE: /setup/influx_password
  GF_ANALYTICS_REPORTING_ENABLED: "false"
  GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
  GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
  GF_NEWS_NEWS_FEED_ENABLED: "false"
  GF_SECURITY_DISABLE_GRAVATAR: "true"
  GF_SNAPSHOTS_EXTERNAL_ENABLED: "false"
  GF_PUBLIC_DASHBOARDS_ENABLED: "false"
  GF_PLUGINS_PREINSTALL_AUTO_UPDATE: "false" # or the InfluxDB plugin replaces itself at boot
  # From .env, if it sets them. The rest of that file is not for Grafana.
  GF_SMTP_ENABLED:
  GF_SMTP_HOST:
  GF_SMTP_USER:
  GF_SMTP_PASSWORD:
  GF_SMTP_FROM_ADDRESS:
  GF_SMTP_STARTTLS_POLICY:

x-influxdb: &influxdb
  <<: *service
  image: influxdb:1.12.4
  user: influxdb
  environment:
    INFLUXDB_HTTP_AUTH_ENABLED: "true"
    INFLUXDB_HTTP_PPROF_ENABLED: "false"
    INFLUXDB_REPORTING_DISABLED: "true"
    # Queries hold pseudonyms, and an erasure cannot reach a log.
    INFLUXDB_HTTP_LOG_ENABLED: "false"
    INFLUXDB_DATA_QUERY_LOG_ENABLED: "false"
  healthcheck:
    <<: *check
    test: [CMD, curl, --fail, --silent, --noproxy, "*", "http://127.0.0.1:8086/ping"]

services:
  # Runs at every start: makes the secrets that are missing, InfluxDB's users and Grafana's files.
  setup:
    <<: *service
    build: .
    restart: "no"
    command: [python, /opt/deploy/prepare.py, /setup]
    env_file: [{path: .env, required: false}]
    environment:
      <<: *influx-environment
      ARMSWING_SECRETS_DIR: /setup/armswing
    volumes:
      - setup-armswing:/setup/armswing
      - setup-postgres:/setup/postgres
      - setup-team:/setup/team
      - setup-sponsors:/setup/sponsors
    networks: [core]
    depends_on:
      influxdb: {condition: service_healthy}
      influxdb-cohort: {condition: service_healthy}

  gateway:
    <<: *armswing
    command: [armswing, gateway, --host, 0.0.0.0, --port, "8000"]
    ports: ["${GATEWAY_BIND:-127.0.0.1:8000}:8000"]
    healthcheck:
      <<: *check
      test: [CMD, python, /opt/deploy/ready.py, "8000"]

  worker:
    <<: *armswing
    command: [armswing, worker, --host, 0.0.0.0, --port, "8001"]
    deploy:
      replicas: ${WORKERS:-2}
    healthcheck:
      <<: *check
      test: [CMD, python, /opt/deploy/ready.py, "8001"]

  demo:
    <<: *armswing
    profiles: [demo]
    restart: "no"
    command: [armswing, demo, --feed, "http://gateway:8000"]
    depends_on:
      gateway: {condition: service_healthy}
      worker: {condition: service_healthy}

  kafka:
    <<: *service
    image: apache/kafka:4.1.1
    stop_grace_period: 1m
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      # With no replica, only the disk keeps an acknowledged upload through a power cut.
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: 1
    volumes: ["kafka:/var/lib/kafka/data"]
    networks: [core]
    healthcheck:
      <<: *check
      test: [CMD, bash, -c, ": </dev/tcp/127.0.0.1/9092"] # Kafka's own tools would start a JVM

  postgres:
    <<: *service
    image: postgres:17.11-alpine
    user: postgres
    command: [postgres, -c, max_connections=300] # each of our processes may open 25
    shm_size: 256m
    stop_grace_period: 1m
    environment:
      POSTGRES_USER: armswing
      POSTGRES_DB: armswing
      POSTGRES_PASSWORD_FILE: /setup/password
    volumes:
      - postgres:/var/lib/postgresql/data
      - setup-postgres:/setup:ro
    networks: [core]
    depends_on:
      setup: {condition: service_completed_successfully}
    healthcheck:
      <<: *check
      test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432", -U, armswing]

  influxdb:
    <<: *influxdb
    volumes: ["influxdb:/var/lib/influxdb"]
    networks: [core, team]

  # A server of its own, since a user of one database can list the series of every other.
  influxdb-cohort:
    <<: *influxdb
    volumes: ["influxdb-cohort:/var/lib/influxdb"]
    networks: [core, team, sponsors]

  grafana:
    <<: *grafana
    environment:
      <<: *grafana-environment
      GF_ARMSWING_INFLUX_URL: http://influxdb:8086
      GF_ARMSWING_INFLUX_USERNAME: team
      GF_SERVER_ROOT_URL: ${GRAFANA_ROOT_URL:-http://localhost:3000/}
    ports: ["${GRAFANA_BIND:-127.0.0.1:3000}:3000"]
    volumes: ["grafana:/var/lib/grafana", "setup-team:/setup:ro"]
    networks: [team]

  # Apart, since a Viewer can query every data source. It can reach only influxdb-cohort.
  grafana-sponsors:
    <<: *grafana
    environment:
      <<: *grafana-environment
      GF_ARMSWING_INFLUX_USERNAME: sponsors
      GF_SERVER_ROOT_URL: ${SPONSORS_ROOT_URL:-http://localhost:3001/}
      GF_AUTH_LOGIN_COOKIE_NAME: grafana_sponsors_session # cookies do not tell ports apart
    ports: ["${SPONSORS_BIND:-127.0.0.1:3001}:3000"]
    volumes: ["grafana-sponsors:/var/lib/grafana", "setup-sponsors:/setup:ro"]
    networks: [sponsors]

networks:
  core:
    ipam:
      config: [{subnet: "${CORE_SUBNET:-172.29.84.0/24}"}]
  team:
  sponsors:

volumes:
  archive:
  kafka:
  postgres:
  influxdb:
  influxdb-cohort:
  grafana:
  grafana-sponsors:
  setup-armswing:
  setup-postgres:
  setup-team:
  setup-sponsors:
