"""Prepayment models: a pool and the economy on each path give speeds by cause."""
