"""Why the value of a portfolio changed between two runs."""
