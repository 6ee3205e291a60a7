"""Observes a running daemon, through its port and /proc."""

import json
import os
import re
import sys
import time
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

PATIENCE_S = 300


def wait_until(is_done: Callable[[], bool], what: str, every_s: float = 0.05) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not is_done():
        if time.monotonic() > deadline:
            sys.exit(f"gave up waiting for {what}")
        time.sleep(every_s)


def cpu_s(task: Path) -> float:
    user, system = (task / "stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


class Daemon(NamedTuple):
    pid: int
    address: str
    ready_s: float

    def get(self, path: str) -> bytes:
        with urllib.request.urlopen(f"http://{self.address}{path}", timeout=PATIENCE_S) as answer:
            return bytes(answer.read())

    def status(self, field: str) -> int:
        return int(json.loads(self.get("/v1/status"))[field])

    def metric(self, name: str) -> dict[str, float]:
        """By the value of its one label."""
        series = re.findall(rf'^firstmotion_{name}{{\w+="(\w+)"}} (\S+)$', self.get("/metrics").decode(), re.MULTILINE)
        return {label: float(value) for label, value in series}

    def stage_times(self) -> str:
        seconds, counts = self.metric("stage_seconds_sum"), self.metric("stage_seconds_count")
        return "; ".join(
            f"{stage} {counts[stage]:.0f} x {1e3 * seconds[stage] / counts[stage]:.2f} ms"
            for stage in sorted(seconds)
            if counts[stage]
        )

    def cpu_s(self) -> float:
        return cpu_s(Path(f"/proc/{self.pid}"))

    def kafka_cpu_s(self) -> float:
        """The part that librdkafka's threads took, which depends on the broker more than on the daemon."""
        total = 0.0
        for thread in Path(f"/proc/{self.pid}/task").iterdir():
            # A pool's thread may end meanwhile.
            with suppress(OSError):
                total += cpu_s(thread) if (thread / "comm").read_text().startswith("rdk:") else 0
        return total

    def resident_mb(self) -> float:
        return self._memory_mb("VmRSS")

    def peak_mb(self) -> float:
        return self._memory_mb("VmHWM")

    def _memory_mb(self, field: str) -> float:
        return int(Path(f"/proc/{self.pid}/status").read_text().partition(f"{field}:")[2].split()[0]) * 1024 / 1e6

    def wait_until_idle(self) -> None:
        wait_until(lambda: not (self.status("events_open") or self.status("mechanisms_waiting")), "an idle daemon", 0.1)
