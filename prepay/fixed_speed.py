"""A conventional speed, such as 150 PSA, as a model that the engine can use."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prepay.dials import Dials
from prepay.economy import Economy, Floats
from prepay.loans import Loans
from prepay.model import CAUSES, Model
from prepay.speeds import Speed


@dataclass(frozen=True)
class FixedSpeed(Model[int, tuple[Loans, Floats]]):
    """The same speeds on every path. A vector of speeds starts in the valuation month."""

    speed: Speed
    dials = frozenset({"prepay"})

    @property
    def name(self) -> str:
        return repr(self.speed)

    def conditions(self, economy: Economy) -> int:
        return economy.now

    def cohorts(self, loans: Loans, conditions: int, dials: Dials) -> tuple[Loans, Floats]:
        speeds = []
        for cohort in range(len(loans.traits)):
            months = loans.months_of(cohort)
            past = months["month"] < conditions
            speeds += [self.speed.smm(months["age"][past]), dials.prepay * self.speed.smm(months["age"][~past])]
        return loans, np.minimum(np.concatenate(speeds), 1.0)

    def fill(self, cohorts: tuple[Loans, Floats], index: int, conditions: int, smm: NDArray[np.float32]) -> None:
        loans, speeds = cohorts
        smm[:] = speeds[: loans.start[index + 1]][-len(smm) :, None]

    def causes(self, cohorts: tuple[Loans, Floats], conditions: int) -> Floats:
        return np.outer(cohorts[1], np.array(CAUSES) == "unattributed")
