"""Sends picks at a steady rate, and prints each one's event and the time that it was sent."""

import sys
import time
from datetime import datetime
from pathlib import Path

from confluent_kafka import Producer  # type: ignore[import-not-found, unused-ignore]
from firstmotion.v1.pick_pb2 import Onset, Pick, Polarity

from .. import catalogue

TICK_S = 0.001


def encode(row: catalogue.Row) -> bytes:
    pick = Pick(
        event_id=row["event_id"],
        network=row["network"],
        station=row["station"],
        location=row["location"],
        channel=row["channel"],
        phase=row["phase"],
        polarity=Polarity.Value(f"POLARITY_{row['polarity'].upper() or 'UNSPECIFIED'}"),
        onset=Onset.Value(f"ONSET_{row['onset'].upper() or 'UNSPECIFIED'}"),
        weight=int(row["weight"] or 0),
    )
    pick.time.FromDatetime(datetime.fromisoformat(row["time"]))
    return pick.SerializeToString()


def main(brokers: str, topic: str, picks: Path, rate: float) -> None:
    messages = [(row["event_id"], encode(row)) for row in catalogue.read(picks)]
    # One request at a time keeps the order, as in `firstmotion send`.
    settings = {"linger.ms": 1, "max.in.flight": 1, "socket.nagle.disable": True, "message.timeout.ms": 30_000}
    producer = Producer({"bootstrap.servers": brokers, "delivery.report.only.error": True, **settings})
    producer.list_topics(topic, timeout=10)
    print("ready", flush=True)
    sent: list[float] = []
    started = time.monotonic()
    while len(sent) < len(messages):
        for event_id, payload in messages[len(sent) : int((time.monotonic() - started) * rate)]:
            sent.append(time.monotonic())
            producer.produce(topic, payload, event_id)
        # This frees the queue of what has been delivered.
        producer.poll(0)
        time.sleep(TICK_S)
    producer.flush()
    # Printing would take a core from the last picks.
    sys.stdin.read()
    print("\n".join(f"{at} {event_id}" for at, (event_id, _) in zip(sent, messages, strict=True)))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], Path(sys.argv[3]), float(sys.argv[4]))
