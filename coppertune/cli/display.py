"""Progress on the terminal: bars with the time left or, in a pipe, a plain line now and then."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import rich.progress
from rich.console import Console
from rich.table import Column

from coppertune.progress import Progress

_LINE_EVERY_S = 30.0  # shows a log's reader that the run is alive, without filling the log
_ENOUGH_TO_ESTIMATE = 0.03  # of a task: before that, its pace is mostly start-up


@contextmanager
def display() -> Iterator[Progress]:
    """Lines go to standard output and progress to standard error."""
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    if not (sys.stderr.isatty() and console.is_interactive):
        yield Lines()
        return
    with rich.progress.Progress(
        rich.progress.TextColumn(
            "{task.description}", markup=False, table_column=Column(no_wrap=True)
        ),
        rich.progress.BarColumn(),
        rich.progress.TextColumn("{task.percentage:3.0f} %  {task.fields[left]}", markup=False),
        console=console,
        transient=True,
        refresh_per_second=2,
        redirect_stdout=False,
    ) as bars:
        yield Bars(bars)


class Lines(Progress):
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._first_seen: dict[str, tuple[float, float]] = {}
        self._shown_at: dict[str, float] = {}

    def say(self, text: str) -> None:
        with self._lock, suppress(BrokenPipeError):  # a reader that leaves does not end the run
            print(text, flush=True)

    def advance(self, task: str, fraction: float, seconds_left: float | None = None) -> None:
        with self._lock:
            if fraction >= 1:
                self._finish(task)
                return
            since, start = self._first_seen.setdefault(task, (self._clock(), fraction))
            if seconds_left is None and fraction - start >= _ENOUGH_TO_ESTIMATE:
                seconds_left = (self._clock() - since) * (1 - fraction) / (fraction - start)
            self._show(task, fraction, "" if seconds_left is None else _time_left(seconds_left))

    def _show(self, task: str, fraction: float, left: str) -> None:
        now = self._clock()
        if now - self._shown_at.setdefault(task, now) >= _LINE_EVERY_S:
            self._shown_at[task] = now
            with suppress(BrokenPipeError):
                print(f"{task}: {100 * fraction:.0f} %{left and ', '}{left}", file=sys.stderr)

    def _finish(self, task: str) -> None:
        self._first_seen.pop(task, None)
        self._shown_at.pop(task, None)


class Bars(Lines):
    def __init__(self, bars: rich.progress.Progress) -> None:
        super().__init__()
        self._bars = bars
        self._rows: dict[str, rich.progress.TaskID] = {}

    def say(self, text: str) -> None:
        if sys.stdout.isatty():
            self._bars.console.print(text, soft_wrap=True)  # above the bars
        else:
            super().say(text)

    def _show(self, task: str, fraction: float, left: str) -> None:
        if task not in self._rows:
            self._rows[task] = self._bars.add_task(task, total=1, left=left)
        self._bars.update(self._rows[task], completed=fraction, left=left)

    def _finish(self, task: str) -> None:
        super()._finish(task)
        if task in self._rows:
            self._bars.remove_task(self._rows.pop(task))


def _time_left(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min left"
    return f"{minutes} min {rest} s left" if minutes else f"{rest} s left"
