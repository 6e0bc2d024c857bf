"""Users' adjustments to a model's projection."""

from pydantic import BaseModel, ConfigDict, Field

# Dials that shift something; the others multiply.
ADDITIVE = frozenset({"elbow", "hpa"})


class Dials(BaseModel):
    """Dials act from the valuation month on, never on replayed history.

    Attributes
    ----------
    prepay
        Multiplies the speed from every cause.
    turnover
        Multiplies the voluntary speed that is no refinancing: home sales, curtailment and late payoff.
    refi
        Multiplies refinancing and cash-out speeds, leaving burnout as it was.
    seasoning
        Multiplies the pace at which turnover seasons.
    elbow
        Basis points added to the rate that borrowers are offered, so positive is slower.
    steepness
        Multiplies the slope of the S-curve about its middle.
    amplitude
        Multiplies the chance that a borrower past the threshold refinances, so burnout follows.
    burnout
        Multiplies the pace at which refinancing depletes the willing borrowers.
    hpa
        Percentage points added to each year's growth of house prices.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    prepay: float = Field(1.0, ge=0, le=20)
    turnover: float = Field(1.0, ge=0, le=20)
    refi: float = Field(1.0, ge=0, le=20)
    seasoning: float = Field(1.0, gt=0, le=20)
    elbow: float = Field(0.0, ge=-1000, le=1000)
    steepness: float = Field(1.0, gt=0, le=20)
    amplitude: float = Field(1.0, ge=0, le=20)
    burnout: float = Field(1.0, ge=0, le=20)
    hpa: float = Field(0.0, ge=-40, le=40)

    @property
    def turned(self) -> dict[str, float]:
        """The dials that are not at rest."""
        return self.model_dump(exclude_defaults=True)

    def on_top_of(self, base: "Dials") -> "Dials":
        """Both sets at once: multipliers multiply and shifts add."""
        combined = {
            name: getattr(base, name) + value if name in ADDITIVE else getattr(base, name) * value
            for name, value in self.turned.items()
        }
        return base.model_copy(update=combined)


AT_REST = Dials()
