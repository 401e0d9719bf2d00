"""Compiling a kernel only to be a part of other kernels.

numba gives every function a wrapper for Python, optimises it and makes machine code of it. Then it
copies the function into each caller, and does all that again. A part stops at LLVM's intermediate
code, so that the rest is done once, in the kernel that Python calls.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

OPTIONS = {"no_cpython_wrapper": True}


class PartLibrary(JITCodeLibrary):  # type: ignore[misc]
    @classmethod
    def from_bitcode(cls, codegen: Any, name: str, bitcode: bytes) -> "PartLibrary":
        library = cls(codegen, name)
        library._final_module, library._finalized = llvm.parse_bitcode(bitcode), True
        return library

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class PartCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        self.state.library = PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
