"""Curves, volatilities, the G2++ model and its paths, mortgage rates on the paths, and market history."""
