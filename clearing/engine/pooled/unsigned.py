"""In this model's kernels, an index that is not a constant is never negative.

Numba lets every signed index count from the end of its array, which costs a large replay about a
seventh of its time. This rewrite declares the indexes unsigned, in this package alone. Compile
with NUMBA_BOUNDSCHECK=1 and an empty cache folder to have a negative one raise an error.
"""

from typing import Any

from numba import types
from numba.core import ir, rewrites


@rewrites.register_rewrite("after-inference")
class UnsignedIndexes(rewrites.Rewrite):  # type: ignore[misc]
    def match(self, function: Any, block: Any, _: Any, signatures: Any) -> bool:
        if not function.func_id.modname.startswith(f"{__package__}."):
            return False
        accesses = (*block.find_exprs("getitem"), *block.find_insts(ir.SetItem))
        self._block, self._signatures = block, signatures
        self._signed = [access for access in accesses if _has_signed_index(signatures[access])]
        return bool(self._signed)

    def apply(self) -> Any:
        for access in self._signed:
            signature = self._signatures.pop(access)
            array, _, *value = signature.args
            self._signatures[access] = signature.replace(args=(array, types.uintp, *value))
        return self._block


def _has_signed_index(signature: Any) -> bool:
    array, index = signature.args[:2]
    return isinstance(array, types.Array) and isinstance(index, types.Integer) and index.signed
