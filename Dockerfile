FROM rust:1.100-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo install --locked --path . --root /built

FROM debian:bookworm-slim
# The roots verify PostgreSQL and a JWT issuer; curl runs the health check.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home rolegraph \
    && install -d -o rolegraph -g rolegraph /data
COPY --from=build /built/bin/rolegraph /usr/local/bin/
USER 10001:10001
# The default store, rolegraph.db, lands here.
WORKDIR /data
ENV ROLEGRAPH_LISTEN=0.0.0.0:8686
EXPOSE 8686
HEALTHCHECK --interval=10s --start-period=60s CMD ["curl", "-fsS", "http://127.0.0.1:8686/readyz"]
ENTRYPOINT ["rolegraph"]
CMD ["serve"]
