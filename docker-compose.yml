# Replicas of the service behind nginx, on PostgreSQL. docs/deployment.md has the first steps.
name: dlf

services:
  proxy:
    image: nginx:1.28-alpine
    user: nginx
    read_only: true
    tmpfs:
      - /tmp
    volumes:
      - ./deploy/nginx.conf:/etc/nginx/nginx.conf:ro
    ports:
      - "${PUBLISH:-127.0.0.1:8000}:8080"
    depends_on:
      service:
        condition: service_healthy
    restart: unless-stopped

  service:
    build: .
    environment:
      DLF_DATABASE_URL: postgresql://dlf@database/dlf
      # Apart from the URL, so that it needs no escaping.
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
      # Only nginx can reach a replica, so its word on the client's address is good.
      FORWARDED_ALLOW_IPS: "*"
    # Any other DLF_* settings.
    env_file:
      - path: .env
        required: false
    deploy:
      replicas: ${REPLICAS:-2}
    cap_drop:
      - ALL
    # Longer than DLF_SHUTDOWN_SECONDS.
    stop_grace_period: 40s
    depends_on:
      database:
        condition: service_healthy
    restart: unless-stopped

  database:
    image: postgres:15
    environment:
      POSTGRES_USER: dlf
      POSTGRES_DB: dlf
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while the image sets the database up, a passing server answers on the socket.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=dlf"]
      interval: 5s
      retries: 12
    restart: unless-stopped

volumes:
  database:
