"""How fast a daemon with default settings and a store reads a backlog from Kafka."""

import time
from itertools import pairwise
from typing import NamedTuple

from . import catalogue, kafka
from .bench import Bench
from .running import Daemon, wait_until

COPIES = 5
# The count of waiting mechanisms moves only at a commit, so a zero is believed once it has outlasted one.
QUIET_S = 1.5


class Mark(NamedTuple):
    at_s: float
    picks: int
    cpu_s: float
    kafka_cpu_s: float
    peak_mb: float


def reach(running: Daemon, picks: int) -> Mark:
    wait_until(lambda: running.status("picks_total") >= picks, f"the daemon to take {picks} picks")
    return Mark(
        time.monotonic(), running.status("picks_total"), running.cpu_s(), running.kafka_cpu_s(), running.peak_mb()
    )


def rate(start: Mark, end: Mark) -> str:
    return f"{(end.picks - start.picks) / (end.at_s - start.at_s):.0f}"


def mechanisms_lag_s(running: Daemon) -> float:
    started = busy = time.monotonic()

    def is_quiet() -> bool:
        nonlocal busy
        if running.status("mechanisms_waiting"):
            busy = time.monotonic()
        return time.monotonic() - busy > QUIET_S

    wait_until(is_quiet, "the mechanisms")
    return busy - started


def broker(bench: Bench) -> None:
    each = catalogue.count(bench.picks)
    with kafka.start(bench) as source:
        topic = source.topic(bench, *bench.copies(COPIES))
        with bench.serve(bench.scratch / topic.name, topic.settings()) as running:
            # The clock starts at the first pick, which leaves out starting and connecting.
            marks = [reach(running, max(1, each * copy)) for copy in range(COPIES + 1)]
            first, last, waiting = marks[0], marks[-1], running.status("mechanisms_waiting")
            lag_s = mechanisms_lag_s(running)
            by_copy = ", ".join(rate(start, end) for start, end in pairwise(marks))
            outcomes = ", ".join(f"{count:.0f} {name}" for name, count in sorted(running.metric("picks_total").items()))
            print(f"broker, from {source.name}: {rate(first, last)} picks a second (by copy: {by_copy})")
            print(f"  {last.at_s - first.at_s:.1f} s for {last.picks} picks: {outcomes}")
            with_mechanisms = rate(first, last._replace(at_s=last.at_s + lag_s))
            print(
                f"  {waiting} mechanisms waited, and took {lag_s:.1f} s more: {with_mechanisms} picks a second in all"
            )
            print(f"  until the last pick: {last.cpu_s:.1f} CPU s, of which {last.kafka_cpu_s:.1f} in librdkafka")
            own_s = [mark.cpu_s - mark.kafka_cpu_s for mark in marks] + [running.cpu_s() - running.kafka_cpu_s()]
            *copies_s, after_s = (f"{end - start:.1f}" for start, end in pairwise(own_s))
            print(f"  CPU s outside librdkafka, by copy: {', '.join(copies_s)}; and {after_s} afterwards")
            print(f"  peak memory: {marks[1].peak_mb:.0f} MB after one copy, {running.peak_mb():.0f} MB at the end")
            print(f"  stages: {running.stage_times()}")
