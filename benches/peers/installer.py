"""Installs each peer into the scratch folder when it is first needed."""

import shutil
import subprocess
import sys
import tarfile
from functools import cached_property
from pathlib import Path

REQUIREMENTS = Path(__file__).with_name("requirements.txt")
HYPOINVERSE = "hypoinvpy", "0.7.0"
HASH = "hashwrap", "0.0.3"


def call(*args: str | Path, cwd: Path | None = None) -> None:
    done = subprocess.run(args, cwd=cwd, check=False, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    if done.returncode:
        sys.exit(f"{done.stdout}\nfailed: {' '.join(map(str, args))}")


def require_gfortran() -> None:
    if not shutil.which("gfortran"):
        sys.exit("gfortran is missing, and Hypoinverse and HASH are built with it. On Debian: apt-get install gfortran")


class Installer:
    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch

    @cached_property
    def python(self) -> Path:
        """An interpreter that has PyOcto, and what the other peers are built with."""
        folder = self.scratch / "venv"
        python, installed = folder / "bin/python", folder / REQUIREMENTS.name
        if not installed.exists() or installed.read_text() != REQUIREMENTS.read_text():
            if sys.version_info[:2] != (3, 11):
                sys.exit("Run this with Python 3.11: hashwrap cannot be built with a later one.")
            print(f"Installing the peers into {folder}", file=sys.stderr)
            call(sys.executable, "-m", "venv", "--clear", folder)
            call(python, "-m", "pip", "install", "--requirement", REQUIREMENTS)
            shutil.copy(REQUIREMENTS, installed)
        return python

    def pip(self, command: str, *args: str | Path) -> None:
        call(self.python, "-m", "pip", command, "--no-deps", "--no-build-isolation", *args)

    def source(self, name: str, version: str) -> Path:
        require_gfortran()
        print(f"Building {name} {version}", file=sys.stderr)
        folder = self.scratch / "sources"
        self.pip("download", "--no-binary", name, "--dest", folder, f"{name}=={version}")
        with tarfile.open(folder / f"{name}-{version}.tar.gz") as archive:
            archive.extractall(folder, filter="data")
        return folder / f"{name}-{version}"

    def hypoinverse(self) -> Path:
        program = self.scratch / "-".join(HYPOINVERSE)
        if not program.exists():
            folder = self.source(*HYPOINVERSE) / "hyp1.40/source"
            # Its makefile does not optimise, and copies the program into the home folder. integer.for is only included.
            files = sorted({*folder.glob("*.f"), *folder.glob("*.for")} - {folder / "integer.for"})
            call("gfortran", "-O2", "-std=legacy", "-fno-automatic", "-o", program, *files, cwd=folder)
        return program

    def python_with_hash(self) -> Path:
        if not any(self.python.parent.parent.glob(f"lib/*/site-packages/{'-'.join(HASH)}*")):
            folder = self.source(*HASH)
            # Its table of take-off angles ends at 39 km, above the deepest events.
            sizes = folder / "hashwrap/fortran_arrays.toml"
            sizes.write_text(sizes.read_text().replace("nd0 = 14", "nd0 = 21").replace("dep2 = 39", "dep2 = 60"))
            self.pip("install", folder)
        return self.python
