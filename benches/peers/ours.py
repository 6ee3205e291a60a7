"""Runs firstmotion."""

import json
import shutil
from pathlib import Path

from dataset import Dataset
from timing import Run, run


class Ours:
    def __init__(self, program: Path, data: Dataset, folder: Path, mechanisms: bool) -> None:
        self.program, self.config, self.out = program, folder / "site.toml", folder / "out"
        for name in ("stations.csv", "model.csv"):
            shutil.copyfile(data.folder / name, folder / name)
        self.config.write_text(data.settings + ("" if mechanisms else "\n[mechanisms]\nenabled = false\n"))

    def replay(self, *files: Path) -> Run:
        shutil.rmtree(self.out, ignore_errors=True)
        return run(self.program, "replay", "--config", self.config, "--out", self.out, *files)

    def time_stages(self, *files: Path) -> dict[str, float]:
        return dict(json.loads(run(self.program, "time-stages", "--config", self.config, *files).output))
