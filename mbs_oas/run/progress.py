"""Tell the user how a run is going: a bar on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

LOG_SECONDS = 30.0

Advance = Callable[[int], None]


def say(line: str) -> None:
    """A line on standard error. A log that has gone, or whose disk is full, does not end the run."""
    with suppress(OSError):
        print(line, file=sys.stderr, flush=True)


@contextmanager
def progress(total: int, done: int) -> Iterator[Advance]:
    """Yield a function to call with each further count of positions."""
    if not sys.stderr.isatty():
        yield _Log(total, done).advance
        return
    columns = "valuing", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    # No refreshing thread: workers may be forked while the bar is up.
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda count: bar.update(task, advance=count, refresh=True)


class _Log:
    """A line for each tenth of the work, and between tenths every half minute."""

    def __init__(self, total: int, done: int) -> None:
        self._total, self._first, self._done = total, done, done
        self._start = self._last = time.monotonic()

    def advance(self, count: int) -> None:
        before, self._done, now = self._done, self._done + count, time.monotonic()
        if 10 * self._done // self._total > 10 * before // self._total or now - self._last >= LOG_SECONDS:
            self._last = now
            left = round((now - self._start) * (self._total - self._done) / (self._done - self._first))
            share = f"{self._done:,} of {self._total:,} positions ({100 * self._done // self._total}%)"
            say(f"{datetime.now():%Y-%m-%d %H:%M:%S} {share}" + (f", {timedelta(seconds=left)} left" if left else ""))
