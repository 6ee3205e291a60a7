"""Runs each stage of firstmotion beside its peer, and prints the speed and accuracy of both. It needs Linux."""

import argparse
import os
import sys
from pathlib import Path

from dataset import Dataset
from installer import require_gfortran
from stages import QUICK_STRIDE, Stages

STAGES = {stage.__name__: stage for stage in (Stages.locate, Stages.replay, Stages.mechanisms, Stages.associate)}


def arguments() -> argparse.Namespace:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "firstmotion/peers"
    parser = argparse.ArgumentParser(prog="python3 benches/peers", description=__doc__)
    parser.add_argument("program", type=Path, help="a release build of firstmotion")
    parser.add_argument("data", type=Path, help="a folder of real picks, such as mendocino")
    parser.add_argument("stages", nargs="*", help=f"any of {', '.join(STAGES)} (default: all)")
    parser.add_argument("--scratch", type=Path, default=cache, help="for the peers and inputs (default: %(default)s)")
    parser.add_argument("--quick", action="store_true", help=f"take one event in {QUICK_STRIDE}, and time it once")
    args = parser.parse_intermixed_args()
    for name in set(args.stages) - set(STAGES):
        parser.error(f"{name} is not one of {', '.join(STAGES)}")
    for path in (args.program, *(args.data / name for name in Dataset.FILES)):
        if not path.is_file():
            parser.error(f"there is no file {path}")
    return args


def main() -> None:
    args = arguments()
    chosen = [name for name in STAGES if name in args.stages or not args.stages]
    if chosen != ["associate"]:
        require_gfortran()
    stages = Stages(args.program.resolve(), Dataset(args.data.resolve()), args.scratch.resolve(), args.quick)
    try:
        for name in chosen:
            print(f"Running {name}", file=sys.stderr)
            STAGES[name](stages)
    finally:
        # A late failure should not cost the minutes already measured.
        if stages.report.rows or not sys.exception():
            print(stages.report)


if __name__ == "__main__":
    main()
