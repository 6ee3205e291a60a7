"""The time from sending a pick to Kafka until a subscriber has an update that includes it."""

import sys
from collections import defaultdict
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from . import catalogue, kafka
from .bench import Bench
from .running import wait_until

RATE = 10_000
DAEMON_S = 20
BROKER_S = 5
# A new daemon is slow at first, which a run this short would otherwise make too much of.
WARM_UP_S = 2

Times = dict[str, list[float]]


class Delay(NamedTuple):
    sent_at: float
    seconds: float
    is_provisional: bool


def by_event(lines: list[str]) -> Times:
    times: Times = defaultdict(list)
    for at, event_id in map(str.split, lines):
        times[event_id].append(float(at))
    return times


def percentiles(delays_s: list[float]) -> str:
    ordered = sorted(delays_s)
    shares = {"p50": 0.5, "p99": 0.99, "max": 1}
    return ", ".join(
        f"{name} {1e3 * ordered[int(share * (len(ordered) - 1))]:.1f} ms" for name, share in shares.items()
    )


def pace(sent: Times) -> str:
    times = [at for each in sent.values() for at in each]
    return f"{len(times)} picks at {len(times) / (max(times) - min(times)):.0f} a second"


def delays(sent: Times, updates: list[str]) -> list[Delay]:
    """An event's picks arrive in order, so an update that counts n of them includes the first n that were sent."""
    found: list[Delay] = []
    included: dict[str, int] = defaultdict(int)
    for at, event_id, picks, state in map(str.split, updates):
        news = sent.get(event_id, [])[included[event_id] : int(picks)]
        included[event_id] += len(news)
        found += [Delay(sent_at, float(at) - sent_at, state == "provisional") for sent_at in news]
    return found


def broker_alone(bench: Bench, topic: kafka.Topic, picks: Path) -> str:
    wait_ms = topic.fetch_wait_ms or kafka.FETCH_WAIT_MS
    with (
        bench.packages.client("consumer", topic.brokers, topic.name, catalogue.count(picks), wait_ms) as consumer,
        bench.packages.client("producer", topic.brokers, topic.name, picks, RATE) as producer,
    ):
        received, sent = by_event(consumer.finish()), by_event(producer.finish())
    pairs = (pair for event_id in sent for pair in zip(sent[event_id], received[event_id], strict=True))
    return f"{percentiles([end - start for start, end in pairs])} ({pace(sent)})"


def through_daemon(bench: Bench, topic: kafka.Topic, held: int, picks: Path) -> None:
    total = held + catalogue.count(picks)
    with (
        bench.serve(bench.scratch / topic.name, topic.settings()) as running,
        bench.packages.client("subscriber", running.address, 1) as subscriber,
    ):
        wait_until(lambda: running.status("picks_total") == held, "the daemon to read the topic")
        wait_until(lambda: running.metric("subscribers").get("origins") == 1, "the subscriber")
        with bench.packages.client("producer", topic.brokers, topic.name, picks, RATE) as producer:
            before_s, kafka_before_s = running.cpu_s(), running.kafka_cpu_s()
            wait_until(lambda: running.status("picks_total") >= total, "the daemon to take every pick", 0.5)
            cpu_s, kafka_s = running.cpu_s() - before_s, running.kafka_cpu_s() - kafka_before_s
            updates, sent = subscriber.finish(), by_event(producer.finish())
        if running.metric("picks_total")["accepted"] != total:
            sys.exit("some picks were not accepted, so the updates cannot be matched with them")
        stage_times = running.stage_times()
    found = delays(sent, updates)
    provisional = sum(delay.is_provisional for delay in found)
    print(f"  from sending to the subscriber: {percentiles([delay.seconds for delay in found])} ({pace(sent)})")
    warm_at = min(delay.sent_at for delay in found) + WARM_UP_S
    if warm := [delay.seconds for delay in found if delay.sent_at > warm_at]:
        print(f"  after the first {WARM_UP_S} s: {percentiles(warm)}")
    print(f"  {len(found)} picks counted, of which {provisional} came first in a provisional update")
    print(f"  {len(updates)} updates, {cpu_s:.1f} CPU s in the daemon, of which {kafka_s:.1f} in librdkafka")
    print(f"  stages: {stage_times}")


def latency(bench: Bench) -> None:
    rows = list(islice(catalogue.acceptable(bench.picks, bench.stations), RATE * DAEMON_S))
    picks = catalogue.write(bench.scratch / "paced.csv", rows)
    fewer = catalogue.write(bench.scratch / "paced-fewer.csv", rows[: RATE * BROKER_S])
    # Sending it creates a topic, and its arrival shows that the daemon is reading.
    opener = catalogue.write(bench.scratch / "opener.csv", [rows[0] | {"event_id": "opener"}])
    # noida-db answers an empty fetch at once, so a consumer that has caught up spins and starves the producer.
    with (kafka.start if kafka.GIVEN else kafka.mock)(bench) as source:
        print(f"latency, through {source.name}:")
        through_daemon(bench, source.topic(bench, opener), catalogue.count(opener), picks)
        print(f"  the broker alone, to a plain consumer: {broker_alone(bench, source.topic(bench, opener), fewer)}")
