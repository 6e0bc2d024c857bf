"""OAS and risk for US agency mortgage-backed securities.

The names in `__all__` and the command line are the whole public interface. They load on first use, so that importing
the package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mbs_oas.shadowing import refuse_shadowed_packages

refuse_shadowed_packages()

if TYPE_CHECKING:
    from cashflows.pool import Pool
    from mbs_oas.errors import InputError

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Pool",
]

_HOMES = {
    "InputError": "mbs_oas.errors",
    "Pool": "cashflows.pool",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mbs_oas' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
