"""An operator whose passes are kept, so that a solver that cannot be resumed can be replayed.

Importing this loads SciPy.
"""

import contextlib
from collections.abc import Callable, Iterator

from scipy.sparse.linalg import LinearOperator

from xseis.core import Array, Checkpoint, fingerprint

Pass = Callable[[Array], Array]


class Passes:
    """`operator` looks each vector up before it works on it.

    LSQR is deterministic, so a second run asks for the same vectors in turn until it overtakes the
    first. Other data give other vectors. All else that `forward` and `adjoint` depend on must be
    among the inputs of `checkpoint`.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        forward: Pass,
        adjoint: Pass,
        checkpoint: Checkpoint,
        on_forward: Callable[[], object],
    ) -> None:
        self.forward_count, self._checkpoint = 0, checkpoint
        self._memory: dict[str, Array] = {}
        self._remembering = False

        def matvec(vector: Array) -> Array:
            result = self._apply("forward", forward, vector)
            self.forward_count += 1
            on_forward()
            return result

        self.operator = LinearOperator(
            shape, matvec, lambda vector: self._apply("adjoint", adjoint, vector), dtype=float
        )

    @contextlib.contextmanager
    def remembered(self) -> Iterator[None]:
        """Passes made in here stay in memory until they are asked for once more."""
        self._remembering = True
        try:
            yield
        finally:
            self._remembering = False

    def _apply(self, direction: str, function: Pass, vector: Array) -> Array:
        key = fingerprint(direction, vector)
        if (result := self._memory.pop(key, None)) is None:
            result = self._checkpoint.cached(key, lambda: {"values": function(vector)})["values"]
        if self._remembering:
            self._memory[key] = result.copy()
        return result
