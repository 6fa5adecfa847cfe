"""How Numba compiles the kernel's functions. Python calls none of them directly."""

from collections.abc import Callable
from typing import Any

import numba

from epitide.kernel.simd import intrinsic

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small helper into its callers, so that its vectors stay in registers."""
    return numba.njit(function, forceinline=True, **_OPTIONS)


def compiled(function: Callable[..., Any]) -> Any:
    # Left unsaid, the option would be inherited from the first caller.
    return numba.njit(function, forceinline=False, **_OPTIONS)


@intrinsic
def never_inline(typing: Any) -> Any:
    """Keep the calling function whole.

    Inside the interpreter's own loop, a loop would fetch its constants again in every round.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.function.attributes.add("noinline")

    return numba.types.void(), emit
