"""An operator whose passes are kept, so that a solver that cannot be resumed can be replayed.

Importing this loads SciPy.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from xseis.core import Array, Checkpoint, fingerprint
from xseis.inverse import Operator


class Passes:
    """`operator` looks each vector up before it works on it.

    LSQR is deterministic, so a second run asks for the same vectors in turn until it overtakes the
    first. Other data give other vectors. All else that `matrix` depends on must be among the
    inputs of `checkpoint`.
    """

    def __init__(self, matrix: Any, checkpoint: Checkpoint, on_forward: Callable[[], Any]) -> None:
        self._checkpoint, self._remembering = checkpoint, False
        self._memory: dict[str, Array] = {}

        def forward(vector: Array) -> Array:
            result = self._apply("forward", matrix.matvec, vector)
            on_forward()
            return result

        self.operator = Operator(
            matrix.shape, forward, lambda vector: self._apply("adjoint", matrix.rmatvec, vector)
        )

    @contextlib.contextmanager
    def remembered(self) -> Iterator[None]:
        """Passes made in here stay in memory until they are asked for once more."""
        self._remembering = True
        try:
            yield
        finally:
            self._remembering = False

    def _apply(self, direction: str, function: Callable[[Array], Array], vector: Array) -> Array:
        key = fingerprint(direction, vector)
        if (result := self._memory.pop(key, None)) is None:
            result = self._checkpoint.cached(key, lambda: {"values": function(vector)})["values"]
        if self._remembering:
            self._memory[key] = result.copy()
        return result
