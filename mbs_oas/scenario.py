"""A scenario is a value: shifts of the curve, volatility and the mortgage spread, and dials."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, field_validator

from mbs_oas.errors import InputError, plain_message
from prepay.dials import AT_REST, Dials
from rates.market import MarketShift

BP = 1e-4
BasisPoints = Annotated[float, Field(ge=-2000, le=2000)]
Tenor = Annotated[float, Field(ge=0, le=100)]


class Scenario(BaseModel):
    """An instant move in the market or the model, priced at constant OAS on the same random numbers.

    Attributes
    ----------
    curve
        Shift of the par curve in bp: one number, or `{tenor in years: bp}`, linear between tenors and flat outside.
        Mortgage rates move with it.
    volatility
        Added to every normal volatility, in bp; the rate model is refitted.
    mortgage_spread
        Added to the mortgage rates alone, in bp.
    dials
        Applied on top of the engine's own.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str = ""
    curve: tuple[tuple[Tenor, BasisPoints], ...] = ()
    volatility: BasisPoints = 0.0
    mortgage_spread: BasisPoints = 0.0
    dials: Dials = AT_REST

    def __init__(self, name: str = "", **moves: Any) -> None:
        super().__init__(name=name, **moves)

    @field_validator("curve", mode="before")
    @classmethod
    def _as_points(cls, curve: Any) -> Any:
        if isinstance(curve, int | float):
            return ((0.0, curve),) if curve else ()
        return tuple(curve.items()) if isinstance(curve, Mapping) else curve

    @field_validator("dials", mode="before")
    @classmethod
    def _as_dials(cls, dials: Any) -> Any:
        return dials_from(dials) if isinstance(dials, Mapping) else dials

    @property
    def shift(self) -> MarketShift:
        points = tuple((tenor, bp * BP) for tenor, bp in self.curve)
        return MarketShift(points, self.volatility * BP, self.mortgage_spread * BP)


def dials_from(settings: Dials | Mapping[str, float] | None) -> Dials:
    """Validate dials given by name."""
    if isinstance(settings, Dials):
        return settings
    for name in settings or ():
        if name not in Dials.model_fields:
            near = get_close_matches(str(name), Dials.model_fields, 1)
            mend = f"write {near[0]}" if near else f"the dials are {', '.join(Dials.model_fields)}"
            raise InputError(f"there is no dial {name!r}; {mend}")
    try:
        return Dials(**(settings or {}))
    except ValueError as error:
        raise InputError(f"dial {plain_message(error)}; 1 leaves a speed as it is, and 1.1 adds 10%") from None


BASE = Scenario("base")

STANDARD_SCENARIOS = (
    *(Scenario(f"{bp:+d}", curve=bp) if bp else BASE for bp in (-300, -200, -100, -50, -25, 0, 25, 50, 100, 200, 300)),
    Scenario("steepener", curve={2: -25, 10: 25}),
    Scenario("flattener", curve={2: 25, 10: -25}),
)
