"""Other published prepayment models, against which the default can be checked."""
