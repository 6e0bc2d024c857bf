"""Catch a user's own module that hides one of the three packages installed beside `mbs_oas`."""

import sys
from importlib.util import find_spec
from pathlib import Path

SIBLINGS = ("rates", "prepay", "cashflows")


def refuse_shadowed_packages() -> None:
    """Raise ImportError, in plain words, if `import rates` (or a sibling) would find somebody else's code."""
    home = Path(__file__).resolve().parent.parent
    for name in SIBLINGS:
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = spec.origin if (spec := find_spec(name)) else None
        if origin is None or Path(origin).resolve().parent != home / name:
            raise ImportError(
                f"mbs_oas needs its own package '{name}' ({home / name}), but {origin or 'another module'} "
                "shadows it. Rename that file or folder, or start Python from another folder."
            )
