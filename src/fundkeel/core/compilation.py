"""Compiled kernels: cached on disk where that is possible, and free of the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import codegen, compiler, event

from fundkeel.core import activity

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise a sum. NaN and infinity keep their meaning, so failed steps are still seen.
_REORDERING = {"reassoc", "contract", "arcp", "nsz"}


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(
    *, reorder: bool = False, fuse: bool = False, inline: bool = False
) -> Callable[[Function], Function]: ...
def kernel(
    function: Any = None, /, *, reorder: bool = False, fuse: bool = False, inline: bool = False
) -> Any:
    """Compile a function of arrays on its first call. Division by zero gives infinity, as in NumPy.

    `reorder` lets sums vectorise. `fuse` only joins a product to a sum, and so keeps the grouping as written,
    which matters where each step of a recursion waits for the last.

    numba checks only a kernel's own file for changes, so after editing a kernel that another file's
    kernel calls, delete the `.nbi` files in `__pycache__`.
    """
    options = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": _REORDERING if reorder else {"contract"} if fuse else False,
        "inline": "always" if inline else "never",
        "no_cfunc_wrapper": True,
        "pipeline_class": _SelfContainedCompiler,
    }

    def compile_lazily(plain: Function) -> Function:
        try:
            return cast(Function, numba.jit(nopython=True, cache=True, **options)(plain))
        except RuntimeError:  # no folder can be written to
            return cast(Function, numba.jit(nopython=True, **options)(plain))

    return compile_lazily if function is None else compile_lazily(function)


class _SelfContainedLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Keeps a kernel's copies of the kernels that it calls private.

    numba optimises each copy again, which can reorder a sum, and runs whichever copy was loaded first. A
    process that compiled would then differ from one that read the cache, and a search can widen that gap.
    """

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN8fundkeel"):
                function.linkage = "internal"
        super()._optimize_final_module()


class _SelfContainedCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _SelfContainedLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("fundkeel."):
            activity.observer().compiling()

    def on_end(self, _ended: Any) -> None:
        pass


event.register("numba:compile", _CompileListener())
