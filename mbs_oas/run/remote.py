"""The task that a cluster's workers run. The scheduler imports this too, so it imports little."""

import pickle
import threading
from functools import lru_cache
from typing import TYPE_CHECKING

from threadpoolctl import threadpool_limits

from mbs_oas import __version__
from mbs_oas.errors import InputError

if TYPE_CHECKING:
    from mbs_oas.run.chunk import Job

_lock = threading.Lock()


def value_chunk(version: str, job: bytes, entries: bytes) -> bytes:
    """Every task carries its pickled job, so a worker can join at any time and needs none of the user's files."""
    if version != __version__:
        raise InputError(f"a worker has mbs-oas {__version__} and this machine {version}; install one version on all")
    with _lock:
        warm = _unpickled(job)
    return warm.value(pickle.loads(entries))


@lru_cache(maxsize=2)
def _unpickled(pickled: bytes) -> "Job":
    """Kept, so that a worker builds a run's scenarios once."""
    job: Job = pickle.loads(pickled)
    threadpool_limits(1)
    return job
