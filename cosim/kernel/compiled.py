"""The decorator for step functions."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile with numba, cached on disk wherever a cache can be written.

    Compiled functions that call each other must share a file: numba does not notice edits elsewhere.
    """
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # neither the package's folder nor the home folder is writable
        return cast(Function, numba.njit(error_model="numpy")(function))


@compiled
def start_compiler() -> None:
    """The first call of any compiled function makes numba build its tables. This one does no more than that."""
