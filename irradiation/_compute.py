"""How this package's loops are compiled and spread over threads."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from gis._arrays import Progress, silent
from irradiation._workers import threads

Function = TypeVar("Function", bound=Callable[..., Any])
Task = TypeVar("Task")
Result = TypeVar("Result")

Single = np.float32
"""A plain Python number in a kernel would turn the arithmetic around it to double precision, at half the speed."""
ZERO, TINY = Single(0), Single(1e-20)

# Kernels allocate nothing, so they can do without reference counts (_nrt), which would dominate their inner loops.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls. The machine code is kept on disk if there is anywhere to write it."""
    # numba would reuse that code until the kernel's own file changed, but steps and constants come from others too.
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def step(function: Function) -> Function:
    """Let kernels call a function, which is compiled into them. Called from Python, it runs as plain Python."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


@cache
def _digest(package: Path) -> str:
    """Of the modules of a package that kernels may draw on: those with compiled code, and those that they import."""
    sources = {path.stem: path.read_bytes() for path in sorted(package.glob("*.py"))}
    compiled = b"".join(text for text in sources.values() if b"\n@kernel" in text or b"\n@step" in text)
    imported = b"".join(text for name, text in sources.items() if f".{name} import".encode() in compiled)
    return hashlib.sha256(compiled + imported).hexdigest()[:8]


def spread(
    work: Callable[[Task], Result], tasks: Iterable[Task], count: int, executor: Executor | None,
    progress: Progress = silent, text: str = "",
) -> Iterator[Result]:  # fmt: skip
    """The results of `work` in the order of the `count` tasks, which carry their own data and are drawn as needed.

    With no executor, they come from as many threads as numba is set to use.
    """
    with nullcontext(executor) if executor else threads(numba.get_num_threads()) as pool:
        for done, result in enumerate(pool.map(work, tasks), start=1):
            progress(done / count, text)
            yield result


def in_threads(
    work: Callable[[Task], Result], tasks: Sequence[Task], progress: Progress = silent, text: str = ""
) -> Iterator[Result]:
    """`spread` for work that shares its caller's arrays, and so stays in this process."""
    return spread(work, tasks, len(tasks), None, progress, text)


def chunks(count: int, size: int) -> list[slice]:
    """Slices of at most `size` that cover `count` rows."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]
