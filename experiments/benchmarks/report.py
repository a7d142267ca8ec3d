"""The report's time and size, and the quick reproduction, as whole processes."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from modalshift import random_case
from modalshift.experiments.benchmarks.measure import Figure, seconds


def _command(*words: str | Path) -> float:
    command = [sys.executable, "-m", "modalshift.app", *words]
    return seconds(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL), 1, warm_up=False)


def run() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        page = folder / "report.html"
        # In turns, so that other load on the machine falls on both alike.
        pairs = [(_command("report", "prd", "--out", page), _command("solve", "prd")) for _ in range(7)]
        report, solve = map(min, zip(*pairs, strict=True))
        yield Figure("report prd", report / solve, "x solve prd", at_most=4)
        yield Figure("report prd, size", page.stat().st_size / 1e6, "MB")

        random_case(100_000, 15, budget=78e6).save(folder / "large")
        took = _command("report", folder / "large", "--out", page)
        yield Figure("report at 100,000 x 15", took / solve, "x solve prd")
        yield Figure("report at 100,000 x 15, size", page.stat().st_size / 1e6, "MB", at_most=15)

        yield Figure(
            "reproduce --quick", _command("reproduce", "--quick", "--out", folder / "paper"), "s", at_most=60
        )
