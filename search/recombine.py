"""A local search for cards with many rates: change one rate at a time, then combine the changes.

It predicts a combination by adding up its changes' effects. That is exact where rates do not interact, as with
zones, and a guess elsewhere. Either way only what is then evaluated counts.
"""

import numpy as np

from modalshift.core.arrays import Floats, Ints
from modalshift.search.archive import Archive
from modalshift.search.space import RateSpace

_MOST_RATES = 24  # changed in one sweep
_LEVELS = 6  # tried at first for each
_REFINEMENTS = 5
_MOST_STATES = 300
_TRIALS = 4


def recombine(archive: Archive, space: RateSpace, rng: np.random.Generator) -> None:
    """Sweep once around the best tariff so far."""
    ranking = archive.ranking()
    centre = int(ranking[0] if len(ranking) else archive.credit.argmax())
    base = space.points(archive.rates[centre])
    rates = rng.permutation(len(base))[:_MOST_RATES].tolist()
    probes: dict[int, dict[float, int]] = {k: {base[k]: centre} for k in rates}
    wanted = {k: [0.0, *((np.arange(_LEVELS) + rng.random()) / _LEVELS) ** 2] for k in rates}
    for _ in range(_REFINEMENTS):
        changes = [(k, level) for k, levels in wanted.items() for level in levels if level not in probes[k]]
        points = np.tile(base, (len(changes), 1))
        for point, (k, level) in zip(points, changes, strict=True):
            point[k] = level
        allowed = np.flatnonzero(space.fullness(points) <= 1)
        for n, number in zip(allowed, archive.evaluate(space.rates(points[allowed])).tolist(), strict=True):
            probes[changes[n][0]][changes[n][1]] = number
        combined = _combinations(archive, centre, base, probes)
        archive.evaluate(space.rates(space.within_cap(combined)))
        wanted = {k: _between(archive, probes[k], combined[0, k]) for k in rates}


def _between(archive: Archive, probes: dict[float, int], level: float) -> list[float]:
    """Return the midpoints next to `level` across which the gain changes."""
    levels = sorted(probes)
    at = levels.index(level)
    sides = (levels[n] for n in (at - 1, at + 1) if 0 <= n < len(levels))
    return [(level + side) / 2 for side in sides if archive.gain[probes[side]] != archive.gain[probes[level]]]


def _combinations(archive: Archive, centre: int, base: Floats, probes: dict[int, dict[float, int]]) -> Floats:
    """Return the points predicted to be best: of any number of changes, then of two, which is a safer guess."""
    gain, cost, points = archive.gain[[centre]], archive.cost[[centre]], base[None]
    changes = []
    for k, tried in probes.items():
        levels, numbers = np.array(list(tried)), list(tried.values())
        more, dearer = (
            archive.gain[numbers] - archive.gain[centre],
            archive.cost[numbers] - archive.cost[centre],
        )
        changes.append(np.column_stack([np.full(len(levels), k), levels, more, dearer]))
        gain, cost = np.add.outer(gain, more).ravel(), np.add.outer(cost, dearer).ravel()
        kept = _efficient(gain, cost)
        gain, cost, points = gain[kept], cost[kept], points[kept // len(levels)]
        points[:, k] = levels[kept % len(levels)]
    many = points[_best_first(archive, centre, gain, cost)[:_TRIALS]]

    rate, level, more, dearer = np.concatenate(changes).T
    first, second = np.nonzero(rate[:, None] < rate)
    gain, cost = (
        archive.gain[centre] + more[first] + more[second],
        archive.cost[centre] + dearer[first] + dearer[second],
    )
    kept = _efficient(gain, cost)
    best = kept[_best_first(archive, centre, gain[kept], cost[kept])[:_TRIALS]]
    pairs = np.tile(base, (len(best), 1))
    for change in (first[best], second[best]):
        pairs[np.arange(len(best)), rate[change].astype(int)] = level[change]
    return np.vstack([many, pairs])


def _efficient(gain: Floats, cost: Floats) -> Ints:
    """Return the states that no other beats, thinned evenly if there are many."""
    order = np.lexsort((-gain, cost))
    kept = order[np.diff(np.maximum.accumulate(gain[order]), prepend=-np.inf) > 0]
    return np.asarray(kept[np.unique(np.linspace(0, len(kept) - 1, _MOST_STATES).astype(int))])


def _best_first(archive: Archive, centre: int, gain: Floats, cost: Floats) -> Ints:
    goal = archive.goal
    over = np.maximum(
        cost * (archive.charge[centre] / (archive.cost[centre] or 1.0) or 1.0) - goal.budget, 0.0
    )
    if goal.target_volume is None:
        return np.lexsort((cost, -gain, over.astype(np.float32)))
    credit = archive.credit[centre] + (gain - archive.gain[centre]) * archive.market.total_demand
    return np.lexsort((cost, np.maximum(goal.target_volume - credit, 0.0).astype(np.float32)))
