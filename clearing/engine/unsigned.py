"""In the kernels that select and replay, an index that is not a constant is never negative.

Numba lets every signed index count from the end of its array, which costs a large replay about a
seventh of its time. This rewrite declares the indexes unsigned, in those two packages
alone. Compile with NUMBA_BOUNDSCHECK=1 to have a negative one raise an error.
"""

from typing import Any

from numba import types
from numba.core import ir, rewrites

_PACKAGES = ("clearing.engine.pooled.", "clearing.engine.antennas.")


@rewrites.register_rewrite("after-inference")
class UnsignedIndexes(rewrites.Rewrite):  # type: ignore[misc]
    def match(self, function: Any, block: Any, _: Any, signatures: Any) -> bool:
        if not function.func_id.modname.startswith(_PACKAGES):
            return False
        accesses = (*block.find_exprs("getitem"), *block.find_insts(ir.SetItem))
        self._block, self._signatures = block, signatures
        self._signed = [access for access in accesses if _has_signed_index(signatures[access])]
        return bool(self._signed)

    def apply(self) -> Any:
        for access in self._signed:
            signature = self._signatures.pop(access)
            array, index, *value = signature.args
            is_tuple = isinstance(index, types.BaseTuple)
            index = types.UniTuple(types.uintp, len(index)) if is_tuple else types.uintp
            self._signatures[access] = signature.replace(args=(array, index, *value))
        return self._block


def _has_signed_index(signature: Any) -> bool:
    array, index = signature.args[:2]
    parts = list(index) if isinstance(index, types.BaseTuple) else [index]
    are_whole = all(isinstance(part, types.Integer) for part in parts)
    return isinstance(array, types.Array) and are_whole and any(part.signed for part in parts)
