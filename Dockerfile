# docs/operations.md says how to run this image.
FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN make build

# SQLite is C, so the program needs the C library that it was built against.
FROM debian:bookworm-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/bin/sidekey /usr/local/bin/
# OpenSSL signs RS256 faster than Go.
RUN apt-get update && apt-get install -y --no-install-recommends libssl3 && rm -rf /var/lib/apt/lists/*
RUN useradd --uid 10001 --no-create-home sidekey && install -d -o sidekey -m 0700 /var/lib/sidekey
USER 10001
# Commands look for config.yaml here.
WORKDIR /etc/sidekey
VOLUME /var/lib/sidekey
EXPOSE 8080
ENTRYPOINT ["sidekey"]
CMD ["serve"]
