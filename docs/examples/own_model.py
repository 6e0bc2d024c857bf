"""A prepayment model of your own. Run this file, or pass `--model own_model.py:SCurve` to a command."""

from dataclasses import dataclass

import numpy as np

import mbs_oas as mbs


@dataclass
class SCurve:
    """Turnover, plus refinancing that follows an S-curve in the rate gap and burns out."""

    turnover: float = 0.005  # SMM
    top_speed: float = 0.05  # SMM
    middle: float = 0.9  # The gap, in percent, at half the top speed.

    def smm(self, pool, economy):
        market = economy.lagged(1)
        gap = pool.wac - (market.mortgage_30 if pool.term > 180 else market.mortgage_15)
        willing = 0.5 + 0.5 * np.tanh(2 * (gap - self.middle))
        months_in_the_money = np.cumsum(willing, axis=0) - willing
        burnout = 1 / (1 + 0.04 * months_in_the_money)
        seasoning = np.minimum((pool.age + 1) / 12, 1)
        return seasoning * (self.turnover + self.top_speed * willing * burnout)


if __name__ == "__main__":
    pool = mbs.Pool(product="UMBS30", coupon=6.5, wac=7.4, wala=24, wam=334, loan_size=380_000)
    result = mbs.Engine(mbs.Market.example(), model=SCurve()).value(pool, price="101-16")
    print(f"OAS {result.oas:.1f} bp, effective duration {result.effective_duration:.2f} years")
