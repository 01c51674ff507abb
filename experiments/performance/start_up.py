"""What a user waits for besides sampling."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

import pyhawkes as ph
from experiments.performance.common import Rows, row


def seconds(folder: str, *arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - began


def outside_sampling(folder: str, repeat: int) -> float:
    """The whole of a small run with its report and MLflow, less its one chain."""
    words = ["model=etas", "data=ogata", "prior=paper", "sampler.chains=1", f"output=run{repeat}"]
    total = seconds(folder, "-m", "pyhawkes", *words)
    metrics = json.loads(Path(folder, f"run{repeat}", "metrics.json").read_text())
    return total - metrics["sampling.cpu_seconds"]


def reading(folder: str) -> float:
    rng, path, size = np.random.default_rng(0), Path(folder, "million.csv"), 1_000_000
    times = np.datetime64("2000", "ms") + np.sort(rng.integers(6e11, size=size))
    places = {
        name: rng.uniform(0, 50, size).round(4) for name in ("latitude", "longitude", "depth")
    }
    pl.DataFrame({"time": times, "mag": rng.exponential(0.4, size).round(2), **places}).write_csv(
        path
    )
    began = time.perf_counter()
    ph.read_catalog(path)
    return time.perf_counter() - began


def measure() -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        waits = (
            ("`import pyhawkes`", [seconds(folder, "-c", "import pyhawkes") for _ in range(3)], 1),
            (
                "`pyhawkes --help`",
                [seconds(folder, "-m", "pyhawkes", "--help") for _ in range(3)],
                2,
            ),
            (
                "a repeated small run, outside sampling",
                [outside_sampling(folder, k) for k in range(3)],
                5,
            ),
            ("reading a CSV of a million rows", [reading(folder)], 5),
        )
    return [row(name, f"{min(s):.1f} s", f"< {most}", min(s) < most) for name, s, most in waits]
