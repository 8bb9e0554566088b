"""numba's own pipeline, plus some hints to LLVM and some savings of compile time."""

from typing import Any

from llvmlite import binding, ir
from numba.core import codegen, compiler, compiler_machinery, lowering, typed_passes

# They serve closures, array expressions and other features that no kernel uses.
_IDLE_PASSES = {
    "FindLiterallyCalls",
    "InlineClosureLikes",
    "InlineInlinables",
    "InlineOverloads",
    "LiteralPropagationSubPipelinePass",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "NopythonRewrites",
    "RewriteDynamicRaises",
    "WithLifting",
}


class _Lower(lowering.Lower):  # type: ignore[misc]
    def post_lower(self) -> None:
        super().post_lower()
        # One huge inlined function takes three times as long to optimise as its parts.
        if "alwaysinline" not in self.function.attributes:
            self.function.attributes.add("noinline")
        if hasattr(self.func_ir.func_id.func, "rows_are_disjoint"):
            for argument in self.function.args:
                if isinstance(argument.type, ir.PointerType):
                    argument.add_attribute("noalias")
        # LLVM would take 16 homes at a time and leave the other 4 of 20 to scalar code.
        bits = 512 if hasattr(self.func_ir.func_id.func, "takes_wide_vectors") else 256
        set.add(self.function.attributes, f'"prefer-vector-width"="{bits}"')  # llvmlite lacks it
        earlier = set()
        for block in self.function.blocks:
            earlier.add(block.name)
            operands = block.terminator.operands if block.is_terminated else ()
            targets = (one for one in operands if isinstance(one, ir.Block))
            if any(target.name in earlier for target in targets):
                block.terminator.set_metadata("llvm.loop", self._one_vector_at_a_time(block.name))

    def _one_vector_at_a_time(self, name: str) -> Any:
        hints = [
            self.module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(1)]),
            self.module.add_metadata(["llvm.loop.unroll.runtime.disable"]),
        ]
        loop = self.module.add_metadata([name, *hints])
        loop.operands = (loop, *hints)  # LLVM wants a loop's node to begin with itself
        return loop


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Only tidy each function, since all of them are optimised together in the end."""
        if not hasattr(self._codegen, "_pass_builder"):  # before numba 0.62
            super()._optimize_functions(module)
            return
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class _CalleeLibrary(_Library):
    """Code that is only ever linked into kernels, and optimised there.

    numba would optimise it, and turn it into machine code, again at every level of calls.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        # Once a callee is private, LLVM drops the many rows that it is passed and does not read.
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN7gridenv"):
                function.linkage = "internal"
        super()._optimize_final_module()


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "gridenv_lowering"
    lowering_class = _Lower

    def run_pass(self, state: Any) -> Any:
        arguments = state.targetctx.codegen(), state.func_id.func_qualname
        if not state.flags.no_cpython_wrapper:
            state.library = _KernelLibrary(*arguments)
            state.library.enable_object_caching()
            return super().run_pass(state)
        state.library = _CalleeLibrary(*arguments)
        state.flags = state.flags.copy()
        state.flags.no_compile = True
        changed = super().run_pass(state)
        # Callers find the code by its entry point, which must be a built-in function of its own.
        key = {}.update  # type: ignore[var-annotated]
        state.targetctx.insert_user_function(key, state.cr.fndesc, [state.library])
        state["cr"] = state.cr._replace(cfunc=key)
        return changed


class HintedCompiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
            if step.__name__ not in _IDLE_PASSES
        ]
        pipeline.finalize()
        return [pipeline]
