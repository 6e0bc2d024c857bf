"""The default model: a rate-sheet incentive drives self-selecting refinancers, beside turnover and defaults."""
