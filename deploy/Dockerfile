# From the repository's root: docker build --file deploy/Dockerfile --tag firstmotion:latest .

# This image has the C toolchain, make and perl that librdkafka and OpenSSL are built with.
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
# A cache mount is not part of the layer, so the binary is copied out in the same step.
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/source/target \
    cargo build --release --locked \
    && install --strip target/release/firstmotion /usr/local/bin/firstmotion

FROM debian:bookworm-slim
# A new named volume takes its owner from the folder that it covers.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates \
    && rm -rf /var/lib/apt/lists/* \
    && groupadd --gid 10001 firstmotion \
    && useradd --uid 10001 --gid 10001 --no-log-init --no-create-home --home-dir /var/lib/firstmotion \
        --shell /usr/sbin/nologin firstmotion \
    && install --directory --owner 10001 --group 10001 --mode 0750 /var/lib/firstmotion
COPY --from=build /usr/local/bin/firstmotion /usr/local/bin/firstmotion
# Numeric, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /var/lib/firstmotion
ENV FIRSTMOTION_LOG_FORMAT=json
EXPOSE 7466
ENTRYPOINT ["firstmotion"]
CMD ["serve", "--config", "/etc/firstmotion/firstmotion.toml"]
