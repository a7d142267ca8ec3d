"""Repair: scale a mix of rates up or down until it just meets the budget, or just reaches a gain.

Along a ray from the least tariff every route is paid more, so expenditure and volume rise. While nobody changes
route, expenditure is proportional to the distance, which brackets the budget in two evaluations. None of this
is needed for an answer to be right: a response that behaves otherwise only gets a poorer search.
"""

from collections.abc import Callable

import numpy as np

from modalshift.core.arrays import Bools, Floats, Ints
from modalshift.search.archive import Archive
from modalshift.search.space import RateSpace

_CLOSE = 1e-8  # relative; finer than the digits of a rate can tell


class Rays:
    """Remembers where each ray ended, since the nearest is the best first guess for a new one."""

    def __init__(self, archive: Archive, space: RateSpace) -> None:
        self.archive, self.space = archive, space
        self.origin = int(archive.evaluate(space.least[None])[0])
        self.forget()

    def forget(self) -> None:
        self._mixes, self._lengths = np.empty((0, len(self.space.free))), np.empty(0)

    def remember(self, mixes: Floats, lengths: Floats) -> None:
        self._mixes = np.concatenate([self._mixes, mixes])[-500:]
        self._lengths = np.concatenate([self._lengths, lengths])[-500:]

    def guess(self, mixes: Floats) -> tuple[Floats, Floats]:
        """Return a length for each mix, and the distance to the ray that it was taken from."""
        longest = 1 / self.space.fullness(mixes)
        if not len(self._lengths):
            return longest, np.ones(len(mixes))
        squares = np.einsum("ij,ij->i", self._mixes, self._mixes) - 2 * mixes @ self._mixes.T
        nearest = len(self._lengths) - 1 - squares[:, ::-1].argmin(axis=1)
        return np.minimum(self._lengths[nearest], longest), np.abs(mixes - self._mixes[nearest]).sum(axis=1)

    def evaluate(self, mixes: Floats, lengths: Floats) -> Ints:
        return self.archive.evaluate(self.space.rates(mixes * lengths[:, None]))

    def spent_part(self, numbers: Ints) -> Floats:
        """Return the part that each tariff takes of the budget left by the least one."""
        least = self.archive.charge[self.origin]
        room = max(self.archive.goal.budget - least, 1e-12 * least, 1e-100)
        return np.asarray(np.maximum((self.archive.charge[numbers] - least) / room, 1e-100))

    def worth(self, numbers: Ints) -> Floats:
        """Return each tariff's gain, cut in proportion if it is over budget."""
        gain, least = self.archive.gain[numbers], self.archive.gain[self.origin]
        cut = least + (gain - least) / np.maximum(self.spent_part(numbers), 1.0)
        return np.where(self.archive.affordable(numbers), gain, np.minimum(cut, gain))

    def to_budget(self, mixes: Floats, steps: int, prune: bool = True) -> Ints:
        """Return the best tariff seen on each ray. With `prune`, leave a ray that cannot beat the best so far."""
        archive, count = self.archive, len(mixes)
        longest, length = 1 / self.space.fullness(mixes), self.guess(mixes)[0]
        low, low_part, low_number = np.zeros(count), np.zeros(count), np.full(count, self.origin)
        high, high_part, high_number = np.full(count, np.inf), np.ones(count), np.full(count, -1)
        going = np.arange(count)
        for step in range(steps):
            numbers = self.evaluate(mixes[going], length[going])
            fits, part = archive.affordable(numbers), self.spent_part(numbers)
            under, over = going[fits], going[~fits]
            low[under], low_part[under], low_number[under] = length[under], part[fits], numbers[fits]
            high[over], high_part[over], high_number[over] = length[over], part[~fits], numbers[~fits]

            bracketed = high_number >= 0
            with np.errstate(all="ignore"):
                least = np.where(bracketed, np.maximum(low, high / high_part), low)
                most = np.fmin(np.minimum(high, longest), np.where(low > 0, low / low_part, np.inf))
                secant = low * (high / low) ** (np.log(low_part) / np.log(low_part / high_part))
            inside = np.clip(np.nan_to_num(secant), least + 0.2 * (most - least), most - 0.2 * (most - least))
            # `least` is sure to fit, and is the answer if the dearer tariff's shippers can be kept.
            cautious = (least > low) & ((low == 0) | (step == steps - 2) | (step % 4 == 3))
            length = np.where(bracketed, np.where(cautious, least, inside), most)

            to_beat = archive.gain[low_number]
            if prune:
                to_beat = np.maximum(to_beat, archive.gain[archive.affordable()].max(initial=-np.inf))
            hopeless = bracketed & (archive.gain[high_number] <= to_beat)
            going = np.flatnonzero(~hopeless & (most > low * (1 + _CLOSE)) & (length > 0))
            if not len(going):
                break
        self.remember(mixes, np.where(bracketed & (low == 0), high / np.sqrt(high_part), length))
        return np.where(bracketed & (low == 0), high_number, low_number)

    def to_gain(
        self, mixes: Floats, enough: Callable[[Ints], Bools], steps: int, prune: bool = True
    ) -> Floats:
        """Return about the least expenditure that is `enough` on each ray; infinite where the cap comes first."""
        archive, count = self.archive, len(mixes)
        longest, (length, distance) = 1 / self.space.fullness(mixes), self.guess(mixes)
        stride = np.clip(distance / 2, 1e-7, 1.0)
        low, low_cost = np.zeros(count), np.full(count, archive.cost[self.origin])
        high, high_cost = np.full(count, np.inf), np.full(count, np.inf)
        going = np.arange(count)
        for _ in range(steps):
            numbers = self.evaluate(mixes[going], length[going])
            good = enough(numbers)
            short, past = going[~good], going[good]
            low[short], low_cost[short] = length[short], archive.cost[numbers[~good]]
            high[past], high_cost[past] = length[past], archive.cost[numbers[good]]
            outwards = np.where(low > 0, np.minimum(low * (1 + stride), longest), length / (1 + stride))
            length, stride = np.where((low > 0) & np.isfinite(high), (low + high) / 2, outwards), stride * 4
            cheapest = archive.cost[enough(np.arange(len(archive)))].min(initial=np.inf) if prune else np.inf
            going = np.flatnonzero((low_cost < cheapest) & (np.minimum(high, longest) > low * (1 + _CLOSE)))
            if not len(going):
                break
        reached = np.isfinite(high)
        self.remember(mixes[reached], high[reached])
        return np.where(reached, high_cost, np.where(low < longest, low_cost * (1 + stride / 4), np.inf))


def as_mixes(points: Floats) -> Floats:
    """Return points as rays whose coordinates add up to 1. The origin stands for the even mix."""
    points = np.maximum(points, 0.0)
    points = np.where(points.any(axis=1, keepdims=True), points, 1.0)
    return np.asarray(points / points.sum(axis=1, keepdims=True))
