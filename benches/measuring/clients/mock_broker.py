"""Runs librdkafka's mock broker on loopback, and prints its address."""

import sys

from confluent_kafka import Producer  # type: ignore[import-not-found, unused-ignore]

if __name__ == "__main__":
    host = Producer({"test.mock.num.brokers": 1, "log_level": 3})
    (broker,) = host.list_topics(timeout=10).brokers.values()
    print(f"{broker.host}:{broker.port}", flush=True)
    sys.stdin.read()
