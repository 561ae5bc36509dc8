"""Measures whole processes, for the benchmark commands in this folder."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Measurement(NamedTuple):
    seconds: float
    """Processor time, the system's included."""
    megabytes: float
    """The peak resident size. It is never below that of this script, which the process begins as a copy of."""
    output: str


def build_secale() -> str:
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return str(ROOT / "target/release/secale")


def measure(command: list[str]) -> Measurement:
    try:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    except FileNotFoundError:
        sys.exit(f"{command[0]} is not installed")
    with process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"failed: {command}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Measurement(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6, output)


def best_of(runs: int, commands: list[list[str]]) -> list[Measurement]:
    """The quickest run of each command. They take turns, so that a busy spell slows them all."""
    rounds = [[measure(command) for command in commands] for _ in range(runs)]
    return [min(measurements) for measurements in zip(*rounds)]
