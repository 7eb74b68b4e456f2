"""How Numba is set up for netrel's kernels. Importing this module loads Numba.

Left to itself, Numba optimises each function and makes machine code of it, and does both again
within each caller. Here only a kernel that Python calls is finished so, once, with all its callees.
That overrides private methods of Numba. A version that lacks them compiles in its own way.
"""

import contextlib
import sys
import threading
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from netrel.runtime import clock
from netrel.runtime.collector import collector_paused
from netrel.runtime.kernel_cache import KernelCache
from netrel.runtime.references import register_marked_tuples

# Unless `forceinline` is stated, a kernel inherits it from whichever caller is compiled first.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False}
_TIDYING_PASSES = ("add_sroa_pass", "add_simplify_cfg_pass", "add_instruction_combine_pass")
_PRUNING_PASSES = ("add_global_dead_code_eliminate_pass",)

_lock = threading.Lock()
_dispatchers: dict[tuple[Any, bool], Any] = {}


def dispatcher_of(kernel: Any, is_entry: bool) -> Any:
    """Return the one dispatcher of a kernel for calls from Python, or from other kernels.

    The latter needs no code that unpacks Python objects, which is much of the time to compile.
    """
    with _lock:
        if (kernel, is_entry) not in _dispatchers:
            register_marked_tuples()
            options = _OPTIONS | kernel.options | {"no_cpython_wrapper": not is_entry}
            made: Any = numba.njit(pipeline_class=_Pipeline, **options)(kernel.py_func)
            made._cache = KernelCache(kernel, options)
            _ignore_literals(made)
            _dispatchers[kernel, is_entry] = made
        return _dispatchers[kernel, is_entry]


def _ignore_literals(dispatcher: Any) -> None:
    """Keep Numba from compiling a callee once more for each constant that it is called with."""
    template = dispatcher.get_call_template
    plain: Any = numba.types.unliteral

    def for_plain_types(arguments: Any, keywords: Any) -> Any:
        return template([*map(plain, arguments)], {k: plain(x) for k, x in keywords.items()})

    dispatcher.get_call_template = for_plain_types


class _Pipeline(Compiler):  # type: ignore[misc, unused-ignore]
    """Numba's own steps, into one of the libraries below."""

    def compile_extra(self, function: Any) -> Any:
        """Compile without collecting garbage, which would only walk what is still in use."""
        kind = _CalleeLibrary if self.state.flags.no_cpython_wrapper else _EntryLibrary
        library = kind(self.state.targetctx.codegen(), function.__qualname__)
        if _has_hooks(library):
            library.enable_object_caching()
            self.state.library = library
        with collector_paused():
            return _with_room_for_frames(super().compile_extra, function)


def _with_room_for_frames(call: Callable[[Any], Any], argument: Any) -> Any:
    """Make a call from a frame so large that CPython maps a megabyte for it and those to come.

    It otherwise keeps frames in blocks of 16 kB, and maps and unmaps one whenever a call crosses
    an edge. Numba's deep recursion does so half a million times for a few large kernels.
    """
    return call(argument)


_with_room_for_frames.__code__ = _with_room_for_frames.__code__.replace(co_stacksize=2**16)


class _EntryLibrary(JITCodeLibrary):  # type: ignore[misc, unused-ignore]
    """The code of a kernel, which is only tidied until it has been linked with its callees."""

    def _optimize_functions(self, module: Any) -> None:
        self._run_passes(_TIDYING_PASSES, module)

    def _run_passes(self, passes: tuple[str, ...], module: Any) -> None:
        manager = llvm.ModulePassManager()
        for name in passes:
            getattr(manager, name)()
        manager.run(module, self.codegen._pass_builder())


class _CalleeLibrary(_EntryLibrary):
    """The code of a kernel that only kernels call. Each of them links in a copy."""

    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Set the code aside for linking. Leave Numba only the variables that it wants to set."""
        code = self._shared_module = self._final_module
        self._run_passes(_PRUNING_PASSES, code)
        self._finalize_dynamic_globals()  # notes addresses of this process, which bar caching
        for function in code.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = llvm.Linkage.linkonce_odr
        variables = [each for each in code.global_variables if each.linkage == llvm.Linkage.common]
        lines = [self.create_ir_module(self.name), *variables]
        self._final_module = llvm.parse_assembly("\n".join(map(str, lines)))


def _has_hooks(library: Any) -> bool:
    """Return whether Numba and llvmlite have all that the two libraries override and use."""
    needs = [
        (JITCodeLibrary, ("_optimize_functions", "_optimize_final_module")),
        (library, ("_final_module", "_shared_module", "_finalize_dynamic_globals")),
        (library.codegen, ("_pass_builder",)),
        (llvm.ModulePassManager, _TIDYING_PASSES + _PRUNING_PASSES),
    ]
    return all(hasattr(owner, name) for owner, names in needs for name in names)


class _Notice(event.Listener):  # type: ignore[misc, unused-ignore]
    """Says once that netrel is compiling."""

    _given = False

    def on_start(self, event: Any) -> None:
        is_ours = str(event.data["dispatcher"].py_func.__module__).startswith("netrel.")
        if is_ours and not self._given and sys.stderr is not None:
            self._given = True
            with contextlib.suppress(OSError, ValueError):
                print("netrel: compiling; later runs start faster", file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        pass


class _Pause(event.Listener):  # type: ignore[misc, unused-ignore]
    """Keeps compiling, and loading from the cache, off the time limits."""

    def on_start(self, event: Any) -> None:
        clock.pause()

    def on_end(self, event: Any) -> None:
        clock.resume()


event.register("numba:compile", _Notice())  # type: ignore[no-untyped-call, unused-ignore]
event.register("numba:compiler_lock", _Pause())  # type: ignore[no-untyped-call, unused-ignore]
