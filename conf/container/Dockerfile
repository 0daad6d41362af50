# From the project's root: docker build -f conf/container/Dockerfile -t lazycache .
ARG BASE=debian:bookworm-slim

FROM $BASE AS build
WORKDIR /src
COPY .deps .deps
RUN .deps/install build deb
COPY . .
RUN make deb

FROM $BASE
# The IDs are those of Redis's image, so that its volumes can be used as they are.
RUN --mount=type=bind,from=build,source=/src/build,target=/mnt \
    groupadd --system --gid 999 lazycache && \
    useradd --system --uid 999 --gid 999 --home-dir /data lazycache && \
    install -d -o lazycache -g lazycache /data && \
    apt-get update -qq && \
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        /mnt/lazycache_*.deb redis-tools && \
    apt-get clean && rm -rf /var/lib/apt/lists/* && \
    ln -s lazycache-server /usr/local/bin/redis-server
COPY conf/container/lazycache-* /usr/local/bin/

USER 999:999
WORKDIR /data
VOLUME /data
EXPOSE 6379
HEALTHCHECK --interval=5s --timeout=3s --start-period=5m CMD ["lazycache-health"]
ENTRYPOINT ["lazycache-entrypoint"]
CMD ["lazycache-server"]
