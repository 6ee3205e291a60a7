"""Reads so many new messages from a topic, and prints each one's key and the time that it came."""

import sys
import time

import confluent_kafka as kafka  # type: ignore[import-not-found, unused-ignore]

PATIENCE_S = 60


def main(brokers: str, topic: str, count: int, fetch_wait_ms: int) -> None:
    settings = {"fetch.wait.max.ms": fetch_wait_ms, "enable.partition.eof": True, "enable.auto.commit": False}
    consumer = kafka.Consumer({"bootstrap.servers": brokers, "group.id": topic, **settings})
    partitions = consumer.list_topics(topic, timeout=PATIENCE_S).topics[topic].partitions
    consumer.assign([kafka.TopicPartition(topic, partition, kafka.OFFSET_END) for partition in partitions])
    # Each partition reports its end once it is being read.
    for _ in partitions:
        consumer.poll(PATIENCE_S)
    print("ready", flush=True)
    received: list[tuple[float, bytes]] = []
    while len(received) < count:
        message = consumer.poll(PATIENCE_S)
        if message is None:
            sys.exit(f"only {len(received)} of {count} messages came")
        if not message.error():
            received.append((time.monotonic(), message.key() or b""))
    consumer.close()
    sys.stdin.read()
    print("\n".join(f"{at} {key.decode()}" for at, key in received))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4]))
