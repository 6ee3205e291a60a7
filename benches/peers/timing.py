"""Runs a program on one core, and measures its CPU time and peak memory."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ONE_THREAD = {name: "1" for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS")}


class Run(NamedTuple):
    cpu_s: float
    peak_mb: float
    output: str


def run(*args: str | Path, cwd: Path | None = None, stdin: str = "") -> Run:
    # Linux counts the parent's memory at the fork towards a child's peak, so a small process does the starting.
    done = subprocess.run(
        [sys.executable, "-S", __file__, *args],
        cwd=cwd,
        env=os.environ | ONE_THREAD,
        input=stdin,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    if done.returncode:
        sys.exit(f"{done.stderr[-2000:]}\nfailed: {' '.join(map(str, args))}")
    cpu_s, peak_mb = json.loads(done.stderr.splitlines()[-1])
    return Run(cpu_s, peak_mb, done.stdout)


def main() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    _, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
    if status:
        sys.exit(f"exit status {os.waitstatus_to_exitcode(status)}")
    print(f"\n{[usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3]}", file=sys.stderr)


if __name__ == "__main__":
    main()
