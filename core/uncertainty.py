"""The `[uncertainty]` section of `case.toml`: random factors on the case's own values."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from modalshift.core.arrays import Floats
from modalshift.core.errors import InputError, amount, one_of, suggest

_PARAMETERS = {
    "lognormal": ("cv",),
    "normal": ("cv",),
    "gamma": ("cv",),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
}
_WIDEST_NORMAL = 1 / 3  # wider, and cutting it off at zero would move its mean noticeably
_WIDEST = 100.0


@dataclass(frozen=True)
class Distribution:
    """A factor that is drawn for each shipper or port. Those given by `cv` have a mean of 1."""

    distribution: str
    cv: float | None = None  # standard deviation over mean
    low: float | None = None
    mode: float | None = None
    high: float | None = None
    correlation: float = 0.0  # between any two shippers or ports; at 1 all get the same factor

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Return `count` factors, tied to each other by a Gaussian copula."""
        normal = rng.standard_normal(count + 1)
        score: Floats = np.sqrt(self.correlation) * normal[0] + np.sqrt(1 - self.correlation) * normal[1:]
        cv, low, mode, high = (value or 0.0 for value in (self.cv, self.low, self.mode, self.high))
        if self.distribution == "lognormal":
            variance = float(np.log1p(cv**2))
            return np.asarray(np.exp(variance**0.5 * score - variance / 2))
        if self.distribution == "normal":
            return np.maximum(1 + cv * score, 0.0)
        from scipy.special import gammaincinv, ndtr

        rank = ndtr(score)
        if self.distribution == "gamma":
            return np.asarray(gammaincinv(cv**-2, rank) * cv**2) if cv > 1e-9 else np.ones(count)
        if self.distribution == "uniform":
            return np.asarray(low + (high - low) * rank)
        rising = low + np.sqrt(rank * (high - low) * (mode - low))
        falling = high - np.sqrt((1 - rank) * (high - low) * (high - mode))
        return np.asarray(np.where(rising <= mode, rising, falling))


@dataclass(frozen=True)
class Uncertainty:
    """What is random about a case. `travel_time` stands for both `road_time` and `water_time`."""

    value_of_time: Distribution | None = None
    demand: Distribution | None = None
    travel_time: Distribution | None = None
    road_time: Distribution | None = None
    water_time: Distribution | None = None

    def __post_init__(self) -> None:
        for key in fields(self):
            if (given := getattr(self, key.name)) is not None:
                object.__setattr__(self, key.name, _checked(given, f'[uncertainty], key "{key.name}"'))
        if self.travel_time and (self.road_time or self.water_time):
            raise InputError(
                '[uncertainty], key "travel_time": covers both modes. Give it, or road_time and water_time.'
            )

    def __bool__(self) -> bool:
        return any(getattr(self, key.name) for key in fields(self))


def read_uncertainty(table: Mapping[str, Any] | Uncertainty, where: str) -> Uncertainty:
    """Check the section. `where` names its file in messages."""
    if isinstance(table, Uncertainty):
        return table
    if not isinstance(table, Mapping):
        raise InputError(f'{where}, key "uncertainty": must be a section, [uncertainty].')
    known = [key.name for key in fields(Uncertainty)]
    for key in table:
        if key not in known:
            raise InputError(f'{where}, [uncertainty]: unknown key "{key}". {suggest(key, known)}')
    try:
        return Uncertainty(**table)
    except InputError as error:
        raise InputError(f"{where}, {error}") from None


def _checked(given: object, place: str) -> Distribution:
    given = vars(given) if isinstance(given, Distribution) else given
    if not isinstance(given, Mapping) or "distribution" not in given:
        raise InputError(f'{place}: needs a distribution, as in {{ distribution = "lognormal", cv = 0.2 }}.')
    kind = one_of(f"{place}, distribution", given["distribution"], _PARAMETERS)
    needed = _PARAMETERS[kind]
    numbers = {key: value for key, value in given.items() if key != "distribution" and value is not None}
    takes = f"A {kind} distribution takes {', '.join(needed)}, and may take correlation."
    for key in numbers:
        if key not in (*needed, "correlation"):
            raise InputError(f'{place}: unknown key "{key}". {takes}')
    for key in needed:
        if key not in numbers:
            raise InputError(f'{place}: "{key}" is missing. {takes}')
    numbers = {key: amount(f"{place}, {key}", value) for key, value in numbers.items()}
    if numbers.get("correlation", 0) > 1:
        raise InputError(f"{place}, correlation: {numbers['correlation']} must be between 0 and 1.")
    values = [numbers[key] for key in needed]
    if values != sorted(values):
        raise InputError(f"{place}: needs {' <= '.join(needed)}, but they are {', '.join(map(str, values))}.")
    if values[-1] > _WIDEST:
        raise InputError(
            f"{place}, {needed[-1]}: {values[-1]:g} is above {_WIDEST:g}. "
            "The distribution is that of a factor on the case's value: 1.2 means 20% more."
        )
    if kind == "normal" and numbers["cv"] > _WIDEST_NORMAL:
        raise InputError(
            f"{place}, cv: at {numbers['cv']:g} a normal distribution is often negative. "
            "Keep it at or below 0.33, or use lognormal or gamma."
        )
    return Distribution(kind, **numbers)
