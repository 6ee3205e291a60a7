"""Runs pySATSI on the mechanisms of a replay, and prints how far its stress axes lie from the replay's.

python3 benches/compare_stress.py path/to/pySATSI results/
"""

import csv
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

CONTROL = {"do_damping": "False", "nboot": "30", "niterations": "10", "friction": "0.6"}


def rows(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def unit(trend: str, plunge: str) -> list[float]:
    azimuth, dip = math.radians(float(trend)), math.radians(float(plunge))
    return [math.cos(dip) * math.cos(azimuth), math.cos(dip) * math.sin(azimuth), math.sin(dip)]


def invert(peer: str, planes: list[str]) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "planes.csv").write_text("cluster_id,strike,dip,rake\n" + "".join(f"0,{plane}\n" for plane in planes))
        control = CONTROL | {"event_file": f"{folder}/planes.csv", "project_dir": name}
        (folder / "control").write_text("".join(f"${key}\n{value}\n" for key, value in control.items()))
        subprocess.run([peer, folder / "control"], check=True, stdout=subprocess.DEVNULL)
        return rows(next(folder.rglob("*stress*.csv")))[0]


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    peer, results = sys.argv[1], Path(sys.argv[2])
    features = json.loads((results / "events.geojson").read_text())["features"]
    regions = {feature["id"]: feature["properties"]["regions"] for feature in features}
    used = [row for row in rows(results / "mechanisms.csv") if row["quality"] <= "C"]
    for ours in (row for row in rows(results / "stress.csv") if row["status"] == "resolved"):
        inside = [row for row in used if ours["region"] in regions[row["event_id"]]]
        theirs = invert(peer, [f"{row['strike']},{row['dip']},{row['rake']}" for row in inside])
        angles = []
        for axis in "123":
            a = unit(ours[f"sigma{axis}_trend"], ours[f"sigma{axis}_plunge"])
            b = unit(theirs[f"az{axis}"], theirs[f"pl{axis}"])
            angles.append(f"{math.degrees(math.acos(min(1, abs(sum(x * y for x, y in zip(a, b, strict=True)))))):.1f}")
        print(ours["region"], len(inside), *angles, "shape ratios", ours["shape_ratio"], 1 - float(theirs["phi"]))


if __name__ == "__main__":
    main()
