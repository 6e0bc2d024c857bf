"""Rebuild and validate the shipped parameters from the folder of real data. Not part of the installed package."""
