"""The two-factor Gaussian short-rate model G2++ (Brigo and Mercurio, Interest Rate Models, section 4.2).

    r = x + y + phi(t),   dx = -a x dt + sigma dW1,   dy = -b y dt + eta dW2,   dW1 dW2 = rho dt

The state used here is s(t) = (x, y) less its mean under the t-forward measure. With B(tau) the factors' durations and
C(t) their covariance, a bond is worth

    P(t, t + tau) = P(0, t + tau) / P(0, t) * exp(-B(tau).s - B(tau)' C(t) B(tau) / 2)

so phi is never needed, and nothing cancels when a mean reversion is small.

Known weakness: rates are normal, so there is no smile, and they can go far below zero.
"""

from __future__ import annotations

import math
from dataclasses import astuple, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rates.history import Array


@dataclass(frozen=True)
class G2:
    """Mean reversions a year, volatilities as decimals a year, and the correlation. With `eta` 0 it is Hull-White."""

    a: float
    sigma: float
    b: float = 1.0
    eta: float = 0.0
    rho: float = 0.0

    def __post_init__(self) -> None:
        if not all(math.isfinite(value) for value in astuple(self)):
            raise ValueError(f"G2++ parameters must be finite: {self}")
        if min(self.a, self.b) <= 0:
            raise ValueError(f"the mean reversions a = {self.a:g} and b = {self.b:g} must be positive")
        if min(self.sigma, self.eta) < 0:
            raise ValueError(f"the volatilities sigma = {self.sigma:g} and eta = {self.eta:g} cannot be negative")
        if abs(self.rho) > 1:
            raise ValueError(f"the correlation rho = {self.rho:g} is not between -1 and 1")

    def scaled(self, factor: float) -> G2:
        """The model with every rate's volatility multiplied by `factor`."""
        return replace(self, sigma=self.sigma * factor, eta=self.eta * factor)

    def durations(self, tau: ArrayLike) -> tuple[Array, Array]:
        """B(tau): how far the log price of a zero-coupon bond of term `tau` falls per unit of each factor."""
        return decayed_time(self.a, tau), decayed_time(self.b, tau)

    def covariance(self, t: ArrayLike) -> tuple[Array, Array, Array]:
        """Var x, Cov(x, y) and Var y, `t` years after they were known."""
        return (
            self.sigma**2 * decayed_time(2 * self.a, t),
            self.rho * self.sigma * self.eta * decayed_time(self.a + self.b, t),
            self.eta**2 * decayed_time(2 * self.b, t),
        )

    def variance(self, t: ArrayLike, on_x: Array, on_y: Array) -> Array:
        """The variance at `t` of `on_x` x + `on_y` y."""
        xx, xy, yy = self.covariance(t)
        return np.asarray(np.maximum(on_x**2 * xx + 2 * on_x * on_y * xy + on_y**2 * yy, 0.0))

    def bond_ratio(self, t: ArrayLike, tau: ArrayLike, x: ArrayLike, y: ArrayLike) -> Array:
        """P(t, t + tau) in state (x, y), over its forward price today."""
        on_x, on_y = self.durations(tau)
        return np.asarray(np.exp(-on_x * np.asarray(x) - on_y * np.asarray(y) - self.variance(t, on_x, on_y) / 2))

    def correlation(self, short: float = 2.0, long: float = 10.0) -> float:
        """The instantaneous correlation of two zero rates; 1 where either does not move."""
        on_x, on_y = self.durations([short, long])
        first, second = on_x * self.sigma + on_y * self.eta * self.rho, on_y * self.eta * math.sqrt(1 - self.rho**2)
        sizes = float(np.hypot(first, second).prod())
        return float(first.prod() + second.prod()) / sizes if sizes else 1.0


def decayed_time(rate: float, t: ArrayLike) -> Array:
    """The integral of exp(-rate u) for u from 0 to `t`."""
    return -np.expm1(-rate * np.asarray(t, dtype=np.float64)) / rate
