"""numba's own pipeline, plus three hints to LLVM that numba has no option for."""

from typing import Any

from llvmlite import ir
from numba.core import compiler, compiler_machinery, lowering, typed_passes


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
        earlier = set()
        for block in self.function.blocks:
            earlier.add(block.name)
            operands = block.terminator.operands if block.is_terminated else ()
            targets = (one for one in operands if isinstance(one, ir.Block))
            if any(target.name in earlier for target in targets):
                block.terminator.set_metadata("llvm.loop", self._one_vector_at_a_time(block.name))

    def _one_vector_at_a_time(self, name: str) -> Any:
        hint = self.module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(1)])
        loop = self.module.add_metadata([name, hint])
        loop.operands = (loop, hint)  # LLVM wants a loop's node to begin with itself
        return loop


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "gridenv_lowering"
    lowering_class = _Lower


class HintedCompiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_Lowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
