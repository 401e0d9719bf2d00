"""The objects that stand for kernels: each finds its code in the cache, or has it compiled."""

import gc
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import Any

from numba.core.compiler import CompileResult, compile_result
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral

from netmimo.jit import cache, parts


class _Kept(CPUDispatcher):  # type: ignore[misc]
    """Acts as its own cache: numba calls `load_overload` first, and `save_overload` last."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._cache, self.cache_path = self, cache.cache_folder()

    def compile(self, signature: object) -> Any:
        with global_compiler_lock, ExitStack() as self._compiling:
            return super().compile(signature)

    def load_overload(self, signature: object, _: object) -> Any:
        name = cache.file_name(self, signature)
        if (found := self._load(name)) is not None:
            return found
        # Whoever holds the lock is compiling this very kernel: wait, and look again.
        self._compiling.enter_context(cache.alone(name))
        if gc.isenabled():  # The compiler makes millions of objects, and little garbage.
            gc.disable()
            self._compiling.callback(gc.enable)
        return self._load(name)

    def save_overload(self, signature: object, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # Those are addresses in this process.
            cache.write(cache.file_name(self, signature), self._pack(compiled))

    def _load(self, name: str) -> Any:
        if (packed := cache.read(name)) is not None:
            with suppress(Exception):
                return self._unpack(packed)
        return None


class Kernel(_Kept):
    """Python calls its machine code. Other kernels are handed its `_Part`."""

    @cached_property
    def _part(self) -> "_Part":
        return _Part(self.py_func, {}, self.targetoptions | parts.OPTIONS, parts.PartCompiler)

    def get_call_template(self, arguments: Any, keywords: object) -> Any:
        # Or it would be compiled anew for each constant that it is called with.
        return self._part.get_call_template(tuple(map(unliteral, arguments)), keywords)

    def get_overload(self, signature: object) -> Any:
        return self._part.get_overload(signature)

    def _pack(self, compiled: Any) -> Any:
        return compiled._reduce()

    def _unpack(self, packed: Any) -> Any:
        # numba's own cache imports the whole compiler here, which doubles a short run.
        rtsys.initialize(self.targetctx)
        return CompileResult._rebuild(self.targetctx, *packed)


class _Part(_Kept):
    """Having no entry point, it is known to its callers by its descriptor."""

    def add_overload(self, compiled: Any) -> None:
        key = compiled.fndesc
        self.targetctx.insert_user_function(key, compiled.fndesc, [compiled.library])
        self.overloads[tuple(compiled.signature.args)] = compiled._replace(entry_point=key)

    def _make_finalizer(self) -> Any:
        return lambda: None

    def _pack(self, compiled: Any) -> Any:
        compiled.fndesc.typemap = compiled.fndesc.calltypes = None
        return compiled.signature, compiled.fndesc, compiled.library.serialize_using_bitcode()

    def _unpack(self, packed: Any) -> Any:
        signature, descriptor, (name, _, bitcode) = packed
        library = parts.PartLibrary.from_bitcode(self.targetctx.codegen(), name, bitcode)
        return compile_result(signature=signature, fndesc=descriptor, library=library)
