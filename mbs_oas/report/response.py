"""How a book responds to rates, and how fast it pays: from a run's scenario table, or by revaluing a sample."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from cashflows.static import level_pay_flows
from mbs_oas.appraisal import Appraisal
from mbs_oas.position import Position
from mbs_oas.report.sample import Sample
from mbs_oas.scenario import BASE, BP, STANDARD_SCENARIOS
from mbs_oas.totals import HEDGED_BELOW
from mbs_oas.valuation import BATCH, Valuer
from prepay.economy import Floats
from prepay.model import CAUSES

SPEED_MONTHS = 120
# The parallel shifts among the standard scenarios, in bp by name.
SHIFTS = {each.name: each.curve[0][1] if each.curve else 0.0 for each in STANDARD_SCENARIOS if len(each.curve) < 2}


class Revalued(NamedTuple):
    """`scenarios` has `market_value`, `change` and `sampling_error` by name. `smm` is by [month, cause]."""

    scenarios: pd.DataFrame
    smm: Floats


def summed_scenarios(batches: Iterable[pd.DataFrame], market_value: float) -> pd.DataFrame:
    """The book's `market_value` and its `change` in each scenario of a run; NaN where any position has no value."""
    sums: dict[str, float] = {}
    for rows in batches:
        codes, names = pd.factorize(rows["scenario"])
        for name, value in zip(names, np.bincount(codes, rows["market_value"].to_numpy(float)), strict=True):
            sums[name] = sums.get(name, 0.0) + value
    values = pd.Series(sums, dtype=float).rename_axis("scenario")
    return pd.DataFrame({"market_value": values, "change": values - market_value})


def revalued(valuer: Valuer, positions: Sequence[Position], sample: Sample, value: float, prices: bool) -> Revalued:
    """Project the sample's `positions`, and if `prices`, price the standard scenarios. `value` is the book's."""
    scenarios = STANDARD_SCENARIOS if prices else (BASE,)
    holdings = [valuer.holding(position) for position in positions]
    appraisals = [valuer.appraise(holdings[first : first + BATCH]) for first in range(0, len(holdings), BATCH)]
    returns = [
        np.concatenate([each.price(scenario, valuer.paths) / each.full_price - 1 for each in appraisals])
        for scenario in scenarios
    ]
    change, error = sample.estimate(np.column_stack(returns))
    table = pd.DataFrame(
        {"market_value": value + change, "change": change, "sampling_error": error},
        index=pd.Index([scenario.name for scenario in scenarios], name="scenario"),
    )
    faces = sample.results["current_face"].abs().to_numpy() * sample.weights
    return Revalued(table.drop(columns="sampling_error") if sample.is_whole_book else table, _speeds(appraisals, faces))


def _speeds(appraisals: Sequence[Appraisal], faces: Floats) -> Floats:
    """The SMM of all the pools as one, along the forward path, for as long as any has a balance."""
    prepaid, exposed = np.zeros((SPEED_MONTHS, len(CAUSES))), np.zeros(SPEED_MONTHS)
    remaining = iter(faces)
    for appraisal in appraisals:
        projected = dict(zip(appraisal.batch.contracts, appraisal.batch.causes(), strict=True))
        for contract in (holding.contract for holding in appraisal.holdings):
            causes = projected[contract][-contract.wam :]
            flows = level_pay_flows(contract.gross, contract.interest, contract.wam, np.minimum(causes.sum(axis=1), 1))
            at_risk = next(remaining) * (flows.balance - flows.scheduled)[: min(SPEED_MONTHS, contract.wam - 1)]
            exposed[: len(at_risk)] += at_risk
            prepaid[: len(at_risk)] += at_risk[:, None] * causes[: len(at_risk)]
    return np.asarray(prepaid[exposed > 0] / exposed[exposed > 0, None])


def durations(scenarios: pd.DataFrame, gross_value: float) -> pd.DataFrame:
    """`dv01` and `effective_duration` by shift, from the slope between each two neighbouring shifts.

    Each stands midway between its two. That at zero is the slope from -25 to +25 bp: the book's effective duration.
    """
    values = {shift: scenarios["market_value"][name] for name, shift in SHIFTS.items()}
    rows = {}
    for low, high in pairwise(sorted(shift for shift in values if shift)):
        middle = (low + high) / 2
        dv01, value = (values[low] - values[high]) / (high - low), values.get(middle, (values[low] + values[high]) / 2)
        rows[middle] = dv01, dv01 / value / BP if abs(value) > HEDGED_BELOW * gross_value else np.nan
    return pd.DataFrame(rows.values(), index=list(rows), columns=["dv01", "effective_duration"])
