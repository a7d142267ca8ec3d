"""What shippers send by water."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modalshift.core.arrays import Floats, Ints
from modalshift.core.choice import ROAD, at


@dataclass(frozen=True, eq=False)
class Flows:
    """One entry per route in use. A shipper may use several; the rest of its demand goes by road."""

    shipper: Ints
    port: Ints
    teu: Floats

    @classmethod
    def from_choices(cls, port: Ints, demand: Floats) -> "Flows":
        shipper = np.flatnonzero(port != ROAD)
        return cls(shipper, port[shipper], demand[shipper])

    @cached_property
    def volume(self) -> float:
        return float(self.teu.sum())

    def times(self, per_teu: Floats) -> Floats:
        """Return each flow times an amount per TEU that broadcasts to `[I, J]`."""
        return self.teu * at(per_teu, self.shipper, self.port)

    def total(self, per_teu: Floats) -> float:
        return float(self.times(per_teu).sum())
