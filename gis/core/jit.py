"""How loops are compiled, by numba, and when their machine code is stale."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.dispatcher import Dispatcher
from numba.extending import register_jitable

from gis.core import lanes

Function = TypeVar("Function", bound=Callable[..., Any])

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
_STEPS: set[FunctionType] = set()
_DIGESTS: dict[str, str] = {}
"""Of the modules from which steps have been imported, by name."""


def kernel(function: Function) -> Function:
    """Compile a loop that Python calls. The machine code is kept on disk if there is anywhere to write it."""
    # numba would reuse that code until the kernel's own file changed, but steps and constants come from others too.
    function.__qualname__ += f"_{_digest(function.__globals__)[:8]}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))


def step(function: Function) -> Function:
    """Let kernels call a function, which is compiled into them. Called from Python, it runs as plain Python."""
    _STEPS.add(cast(FunctionType, function))
    return register_jitable(forceinline=True, **_OPTIONS)(function)


@contextmanager
def on_compiling(tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` whenever the compiler starts on a function, in whichever thread."""

    class Teller(event.Listener):
        def on_start(self, _: Any) -> None:
            tell()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Teller()):
        yield


def _digest(module: dict[str, Any]) -> str:
    """A hash of all that is compiled into a module's kernels, in whichever package it is defined.

    That is the module's own source, the values of the constants that it imports, and the same of each module from
    which it imports a step or a kernel. Kernels must import these by name, and not reach them through a module.
    """
    hasher = hashlib.sha256(
        b"".join(Path(file).read_bytes() for file in (__file__, lanes.__file__, module["__file__"]))
    )
    homes = {}
    for name, value in module.items():
        if isinstance(value, Dispatcher) or (isinstance(value, FunctionType) and value in _STEPS):
            homes[value.__module__] = inspect.unwrap(value).__globals__
        elif isinstance(value, np.ndarray):
            hasher.update(value.tobytes())
        elif isinstance(value, int | float | tuple | np.generic):
            hasher.update(f"{name}={value!r}".encode())
        elif isinstance(value, type):
            hasher.update(repr(getattr(value, "_fields", "")).encode())
    for home in homes.values():
        if home is not module:
            if home["__name__"] not in _DIGESTS:
                _DIGESTS[home["__name__"]] = _digest(home)
            hasher.update(_DIGESTS[home["__name__"]].encode())
    return hasher.hexdigest()
