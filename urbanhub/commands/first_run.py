"""The first run after an install has to compile the kernels. A second process helps, while this one imports and reads.

Numba keeps what either compiles on disk, where the other finds it. Nothing depends on the helper's success.
"""

import hashlib
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).parents[2]


@contextmanager
def compiling_ahead(until: str, workers: int | None) -> Iterator[None]:
    """Rehearse the stages up to `until` in another process, unless that was done before or no core is spare."""
    helper = None
    with suppress(OSError, RuntimeError):  # There is nowhere to keep machine code, or no process can start.
        if (workers or os.cpu_count() or 1) > 1 and not (mark := _mark(until)).exists():
            mark.touch()
            code = f"import sys; sys.path = {sys.path!r}; import {__package__}.rehearsal as it; it.rehearse({until!r})"
            nowhere = subprocess.DEVNULL
            helper = subprocess.Popen([sys.executable, "-c", code], stdin=nowhere, stdout=nowhere, stderr=nowhere)
    try:
        yield
    finally:
        if helper:
            helper.kill()
            helper.wait()


def _mark(until: str) -> Path:
    """A file beside the machine code, whose name changes with the install."""
    import numba

    installed = max(path.stat().st_mtime for path in (ROOT / "irradiation").rglob("*.py"))
    name = hashlib.sha256(f"{sys.version} {numba.__version__} {installed}".encode()).hexdigest()[:16]
    return Path(str(numba.njit(cache=True)(_mark).stats.cache_path)) / f"rehearsed-{until}-{name}"
