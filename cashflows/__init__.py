"""The pool and its conventions, amortisation, the cash-flow kernel and static yield measures."""
