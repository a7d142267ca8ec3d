"""The searches: speed, and memory under the agents."""

import gc
import tracemalloc
from collections.abc import Iterator
from functools import partial

from modalshift import random_case, solve
from modalshift.experiments.benchmarks.measure import Figure, passes


def run() -> Iterator[Figure]:
    for label, budget in (("310,000", 310_000.0), ("780 a shipper", 780.0 * 5000)):
        case = random_case(5000, 15, budget=budget)
        for scheme in ("general", "fixed", "distance"):
            job = partial(solve, case, scheme=scheme, method="pso")
            yield Figure(
                f"pso, {scheme}, 5,000 x 15, budget {label}", passes(case, job, 5), "passes", at_most=1500
            )
    case, peaks = random_case(2000, 10), []
    for evaluations in (10, 10, 100):  # the first run pays for the imports
        gc.collect()
        tracemalloc.start()
        solve(case, method="pso", engine="agents", evaluations=evaluations)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    yield Figure("peak memory of agents, 100 evaluations over 10", peaks[2] / peaks[1], "times", at_most=1.2)
