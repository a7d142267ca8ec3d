"""The second objective: keep the best gain found, and pay less for it."""

from collections.abc import Callable

import numpy as np

from modalshift.core.arrays import Bools, Ints
from modalshift.search.rays import Rays, as_mixes

_AT_ONCE = 16
_PATIENCE = 3  # rounds that save nothing to speak of


def cheapen(rays: Rays, rng: np.random.Generator) -> None:
    """Try mixes near the best, at every scale of nearness, until that stops saving money."""
    archive, idle, count = rays.archive, 0, len(rays.space.free)
    if 1 < count <= 4 and (best := _best(rays)):  # the same gain may be cheaper far away
        rays.forget()
        rays.remember(as_mixes(best[0][None]), best[0].sum(keepdims=True))
        rays.to_gain(np.vstack([np.eye(count), rng.dirichlet(np.ones(count), _AT_ONCE)]), best[1], steps=9)
    while idle < _PATIENCE and count > 1 and (best := _best(rays)):
        before, (point, enough) = archive.cost[archive.ranking()[0]], best
        mix = as_mixes(point[None])
        rays.forget()
        rays.remember(mix, point.sum(keepdims=True))
        moves = rng.standard_normal((_AT_ONCE, len(point))) * 10 ** rng.uniform(-3, -0.3, (_AT_ONCE, 1))
        rays.to_gain(as_mixes(mix + moves / len(point)), enough, steps=7)
        idle = idle + 1 if archive.cost[archive.ranking()[0]] > before * (1 - 1e-6) else 0


def trim(rays: Rays, steps: int) -> None:
    """Lower each rate on its own as far as the gain allows, then all of them together."""
    if not (best := _best(rays)):
        return
    archive, space, (point, enough) = rays.archive, rays.space, best
    paid = np.flatnonzero(point > 0)
    low, high = np.zeros(len(paid)), point[paid]
    for step in range(steps):
        trial = np.tile(point, (len(paid), 1))
        trial[np.arange(len(paid)), paid] = middle = (low + high) / 2 if step else low
        numbers = archive.evaluate(space.rates(trial))
        good = enough(numbers) & (
            archive.cost[numbers] <= archive.cost[archive.evaluate(space.rates(point[None]))]
        )
        low, high = np.where(good, low, middle), np.where(good, middle, high)
    # The cuts may interact, so take them one after another.
    for k in np.argsort(high / point[paid], kind="stable"):
        trial = point.copy()
        trial[paid[k]] = high[k]
        if enough(archive.evaluate(space.rates(trial[None])))[0]:
            point = trial


def descend(rays: Rays) -> None:
    """Scale the best tariff down to the threshold of its last shipper."""
    if best := _best(rays):
        point, enough = best
        rays.forget()
        rays.remember(as_mixes(point[None]) * (1 + 1e-4), point.sum(keepdims=True))
        rays.to_gain(as_mixes(point[None]), enough, steps=45, prune=False)


def round_off(rays: Rays) -> None:
    """Try round rates near the best, and near the cheapest tariffs that gain more.

    Typed costs put thresholds on round numbers, and a budget met exactly there is a single point.
    """
    archive, space = rays.archive, rays.space
    near = archive.ranking()[:1]
    if not len(near):
        return
    better, paid = archive.gain > archive.gain[near[0]], space.points(archive.rates) > 0
    alone = (paid & (paid.sum(axis=1, keepdims=True) == 1)).T if len(space.free) == 2 else ()
    for kind in (better, *(better & axis for axis in alone)):
        if kind.any():
            near = np.append(near, np.where(kind, archive.cost, np.inf).argmin())
    rounded = [
        [float(f"{rate:.{digits}g}") for rate in row] for digits in range(1, 8) for row in archive.rates[near]
    ]
    archive.evaluate(space.rates(space.within_cap(np.maximum(space.points(np.array(rounded)), 0.0))))


def spend(rays: Rays, steps: int) -> None:
    """Scale the best tariff up to the budget."""
    if rays.archive.goal.target_volume is None and (best := _best(rays)):
        mix = as_mixes(best[0][None])
        rays.remember(mix, best[0].sum(keepdims=True))
        rays.to_budget(mix, steps, prune=False)


def _best(rays: Rays) -> tuple[np.ndarray, Callable[[Ints], Bools]] | None:
    """Return the best point, unless it is the least tariff, and the test that another is as good."""
    archive = rays.archive
    ranking = archive.ranking()
    if not len(ranking) or not (point := rays.space.points(archive.rates[ranking[0]])).any():
        return None
    if archive.goal.target_volume is not None:
        return point, archive.reaches
    gain = archive.gain[ranking[0]]
    return point, lambda numbers: archive.gain[numbers] >= gain
