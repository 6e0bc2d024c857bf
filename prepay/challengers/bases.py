"""Curves through knots, for the spline models: how they are parameterised, interpolated and read in a kernel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator

from cashflows.compiled import inline
from prepay.challengers.borrowing import group
from prepay.economy import Floats
from prepay.parameters import Spec

# Kernels read a curve from a table with this many steps to the unit. Every knot falls on a step.
STEPS = 200


@dataclass(frozen=True)
class Basis:
    """A positive curve that is 1 at its first knot and flat beyond the ends.

    Its parameters are the steps in its log from knot to knot. With `direction` 1 it can only rise and with -1 only
    fall, so that no fit can make a lower rate slow a pool down.
    """

    meaning: str
    label: str  # Formats a knot, times `label_scale`, as a parameter's name.
    knots: Sequence[float]
    priors: Sequence[float]
    spread: float
    direction: int = 0
    label_scale: float = 1.0

    def parameters(self) -> type[Any]:
        low, high = -4 * (self.direction <= 0), 4 * (self.direction >= 0)
        meaning = f"change in the log of {self.meaning} from the knot before"
        names = (self.label.format(round(knot * self.label_scale)) for knot in self.knots[1:])
        specs = (Spec(prior, self.spread, low, high, "log", meaning) for prior in self.priors)
        return group(dict(zip(names, specs, strict=True)))

    def at(self, points: Floats, steps: Sequence[float], cubic: bool) -> Floats:
        """The cubic is the shape-preserving one, which cannot overshoot its knots and levels off at the ends."""
        logs, first, last = np.cumsum([0.0, *steps]), self.knots[0], self.knots[-1]
        if not cubic:
            return np.asarray(np.exp(np.interp(points, self.knots, logs)))
        curve = PchipInterpolator([first - 1, *self.knots, last + 1], [logs[0], *logs, logs[-1]])
        return np.asarray(np.exp(curve(np.clip(points, first, last))))

    def table(self, steps: Sequence[float], cubic: bool) -> Floats:
        """The curve from zero to just past its last knot, for `read`."""
        return self.at(np.arange(round(max(self.knots) * STEPS) + 2) / STEPS, steps, cubic)


@inline
def read(table: Floats, x: float) -> float:
    place = min(max(x * STEPS, 0.0), len(table) - 2.0)
    i = np.uint32(place)
    return float(table[i] + (place - i) * (table[i + np.uint32(1)] - table[i]))
