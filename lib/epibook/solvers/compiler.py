"""numba's compiler, set to finish sooner on plain loops over a few numbers.

Nothing here changes a result, and the solver works the same without it.
"""

import gc
from typing import Any

from numba.core.compiler import Compiler
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

# These serve closures, array expressions and variables that change type. Our code has none.
_NEEDLESS = {"inline_closure_likes", "nopython_rewrites", "reconstruct_ssa"}


class _SmallCode(Lower):
    def setup_function(self, fndesc: Any) -> None:
        super().setup_function(fndesc)
        self.function.attributes.add("optsize")  # unrolling a short loop gains nothing


@register_pass(mutates_CFG=True, analysis_only=False)
class _LowerToSmallCode(NativeLowering):
    _name = "epibook_small_code"
    lowering_class = _SmallCode


class QuickCompiler(Compiler):
    """A ``pipeline_class`` for numba."""

    def define_pipelines(self) -> list[Any]:
        """The usual passes, less those that only take time."""
        pipeline = super().define_pipelines()[0]
        pipeline.passes = [
            (_LowerToSmallCode if step is NativeLowering else step, description)
            for step, description in pipeline.passes
            if step.name() not in _NEEDLESS
        ]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, func: Any) -> Any:
        """Compile with the garbage collector paused: it would search in vain, again and again."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            if collecting:
                gc.enable()
