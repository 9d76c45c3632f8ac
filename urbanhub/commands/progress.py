"""Progress on standard error: a bar for each stage in a terminal, and plain lines for another program."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

Listener = Callable[[str, float, str], None]
SECONDS_BETWEEN_LINES = 3
COMPILING = "compiling, which only a first run has to do"


@contextmanager
def shown(stages: Sequence[str], quiet: bool) -> Iterator[Listener | None]:
    """`stages` are those expected, in order; they give the overall percentage."""
    if quiet:
        yield None
    elif sys.stderr.isatty():
        with _bars() as bars, _with_compiling(bars) as listener:
            yield listener
    else:
        with _with_compiling(_Lines(stages)) as listener:
            yield listener


@contextmanager
def _with_compiling(listener: Listener) -> Iterator[Listener]:
    """The listener is also told whenever a stage has to wait for the compiler."""
    from gis.core.jit import on_compiling

    latest = "read", 0.0

    def remembering(stage: str, done: float, text: str) -> None:
        nonlocal latest
        latest = stage, done
        listener(stage, done, text)

    with on_compiling(lambda: listener(*latest, COMPILING)):
        yield remembering


@contextmanager
def _bars() -> Iterator[Listener]:
    columns = (TextColumn("{task.description:<8}"), BarColumn(24), TimeElapsedColumn())
    words = TextColumn("{task.fields[text]}", style="dim", markup=False)
    tasks: dict[str, TaskID] = {}
    with Progress(*columns, words, console=Console(stderr=True), refresh_per_second=4) as bars:

        def listener(stage: str, done: float, text: str) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=1, text="")
            bars.update(tasks[stage], completed=done, text=text)

        yield listener


class _Lines:
    """Lines such as `[ 42%] solar: tracing shade`, which the QGIS plugin reads."""

    def __init__(self, stages: Sequence[str]) -> None:
        self._stages, self._begun = stages, set[str]()
        self._stage, self._done, self._time = "", 0.0, 0.0

    def __call__(self, stage: str, done: float, text: str) -> None:
        if stage in self._stages:
            self._done = max(self._done, (self._stages.index(stage) + done) / len(self._stages))
        is_due = time.monotonic() - self._time > SECONDS_BETWEEN_LINES and text
        step = text if text == COMPILING else stage
        is_new = step not in self._begun or (stage != self._stage and text)
        if is_new or is_due or self._done == 1:
            self._begun.add(step)
            self._stage, self._time = stage, time.monotonic()
            words = " ".join(text.split()) or ("done" if done == 1 else "started")
            print(f"[{self._done:4.0%}] {stage}: {words}", file=sys.stderr, flush=True)
