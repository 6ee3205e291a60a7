"""Installs the outside programs when they are first needed, and runs the clients that use them."""

import os
import subprocess
import sys
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

BROKER = "noida-db==0.2.3"
CLIENTS = ["confluent-kafka==2.16.2", "grpcio==1.86.1", "grpcio-tools==1.86.0", "protobuf==7.37.1"]
BENCHES = Path(__file__).resolve().parent.parent


class Client:
    """It prints a line once it is ready, and its results once it is done and its input has ended."""

    def __init__(self, child: subprocess.Popen[str]) -> None:
        self.child = child
        assert child.stdout
        self.greeting = child.stdout.readline().strip()
        if not self.greeting:
            sys.exit(f"failed: {child.args!r}")

    def finish(self) -> list[str]:
        assert self.child.stdin and self.child.stdout
        self.child.stdin.close()
        lines = self.child.stdout.read().splitlines()
        if self.child.wait():
            sys.exit(f"failed: {self.child.args!r}")
        return lines


class Packages:
    def __init__(self, folder: Path) -> None:
        self.folder, self.python = folder, folder / "bin/python"

    def _install(self, *args: str | Path) -> None:
        if not self.python.exists():
            venv.create(self.folder, with_pip=True)
        subprocess.run([self.python, "-m", "pip", "install", "-q", "--disable-pip-version-check", *args], check=True)

    @cached_property
    def noida(self) -> Path:
        self._install("--no-deps", "--target", self.folder / "noida", BROKER)
        return self.folder / "noida/noida_db/noida-db"

    @cached_property
    def _environment(self) -> dict[str, str]:
        self._install(*CLIENTS)
        proto, stubs = BENCHES.parent / "proto", self.folder / "stubs"
        stubs.mkdir()
        options = [f"-I{proto}", f"--python_out={stubs}", *map(str, proto.rglob("*.proto"))]
        subprocess.run([self.python, "-m", "grpc_tools.protoc", *options], check=True)
        return os.environ | {"PYTHONPATH": f"{BENCHES}:{stubs}"}

    @contextmanager
    def client(self, name: str, *args: object) -> Iterator[Client]:
        command = [str(self.python), "-m", f"measuring.clients.{name}", *map(str, args)]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, env=self._environment, stdin=pipe, stdout=pipe, text=True) as child:
            try:
                yield Client(child)
            finally:
                child.kill()
