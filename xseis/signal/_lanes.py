"""Eight complex numbers at a time, in whatever vector registers the processor has.

numba does not vectorise a loop that writes to many places, as each pass of an FFT does. A `staged`
function runs once, while its caller compiles, and its arithmetic on `Lanes` writes that loop.
"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FUSED = ("contract",)


@dataclass(frozen=True)
class Index:
    """An integer of the compiled code."""

    builder: Any
    value: Any

    def __add__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.add(self.value, self._raw(other)))

    def __mul__(self, other: "Index | int") -> "Index":
        return Index(self.builder, self.builder.mul(self.value, self._raw(other)))

    def range(self) -> Iterator["Index"]:
        """The body of a loop over this becomes that of a compiled loop."""
        with cgutils.for_range(self.builder, self.value) as loop:
            yield Index(self.builder, loop.index)

    def cases(self, values: Sequence[int]) -> Iterator[int]:
        """The body of a loop over this is compiled for each value, and run for the equal one."""
        for value in values:
            with self.builder.if_then(self.builder.icmp_signed("==", self.value, self._raw(value))):
                yield value

    def _raw(self, other: "Index | int") -> Any:
        return other.value if isinstance(other, Index) else self.value.type(other)


@dataclass(frozen=True)
class Lanes:
    """Eight complex64 values of the compiled code."""

    builder: Any
    real: Any
    imag: Any

    def __add__(self, other: "Lanes") -> "Lanes":
        return self._each(self.builder.fadd, other.real, other.imag)

    def __sub__(self, other: "Lanes") -> "Lanes":
        return self._each(self.builder.fsub, other.real, other.imag)

    def __mul__(self, other: "Lanes | complex") -> "Lanes":
        by_real, by_imag = self._products(other)
        return by_real if isinstance(other, float) else by_real + by_imag

    def plus_product(self, one: "Lanes", other: "Lanes") -> "Lanes":
        """In the order that makes every multiplication a fused one."""
        by_real, by_imag = one._products(other)
        return self + by_real + by_imag

    def times_i(self) -> "Lanes":
        return Lanes(self.builder, self.builder.fneg(self.imag, flags=_FUSED), self.real)

    def conjugate(self) -> "Lanes":
        return Lanes(self.builder, self.real, self.builder.fneg(self.imag, flags=_FUSED))

    def pick(self, other: "Lanes", lanes: Sequence[int]) -> "Lanes":
        """Eight of the sixteen lanes of this and another."""
        real = _shuffle(self.builder, self.real, other.real, lanes)
        return Lanes(self.builder, real, _shuffle(self.builder, self.imag, other.imag, lanes))

    def variable(self) -> "Variable":
        places = (cgutils.alloca_once_value(self.builder, part) for part in (self.real, self.imag))
        return Variable(self.builder, *places)

    def _products(self, other: "Lanes | complex") -> tuple["Lanes", "Lanes"]:
        parts: Any = other.real, other.imag
        real, imag = parts if isinstance(other, Lanes) else (_VECTOR([p] * LANES) for p in parts)
        multiply = self.builder.fmul
        return self._each(multiply, real, real), self._each(multiply, imag, imag).times_i()

    def _each(self, operation: Any, real: Any, imag: Any) -> "Lanes":
        parts = operation(self.real, real, flags=_FUSED), operation(self.imag, imag, flags=_FUSED)
        return Lanes(self.builder, *parts)


@dataclass(frozen=True)
class Variable:
    """`Lanes` that change from one round of a compiled loop to the next."""

    builder: Any
    real: Any
    imag: Any

    def get(self) -> Lanes:
        return Lanes(self.builder, self.builder.load(self.real), self.builder.load(self.imag))

    def set(self, value: Lanes) -> None:
        self.builder.store(value.real, self.real)
        self.builder.store(value.imag, self.imag)


@dataclass(frozen=True)
class Memory:
    """A contiguous array of the compiled code. Nothing checks its bounds.

    Indexing takes it as rows of eight real parts and then eight imaginary ones, which is the fast
    way. `read`, `write` and `spread` take it as complex64.
    """

    builder: Any
    pointer: Any

    def __getitem__(self, row: Index) -> Lanes:
        return Lanes(self.builder, *self._load(row * LANES))

    def __setitem__(self, row: Index, value: Lanes) -> None:
        self._store(row * LANES, value.real, value.imag)

    def read(self, first: Index) -> Lanes:
        halves = self._load(first)
        parts = (_shuffle(self.builder, *halves, range(part, 2 * LANES, 2)) for part in (0, 1))
        return Lanes(self.builder, *parts)

    def write(self, first: Index, value: Lanes) -> None:
        order = [lane + part for lane in range(LANES) for part in (0, LANES)]
        halves = order[:LANES], order[LANES:]
        self._store(first, *(_shuffle(self.builder, value.real, value.imag, h) for h in halves))

    def spread(self, index: Index) -> Lanes:
        """One value in every lane."""
        parts = []
        for part in (0, 1):
            number = self.builder.load(self.builder.gep(self.pointer, [(index * 2 + part).value]))
            first = self.builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
            parts.append(_shuffle(self.builder, first, first, [0] * LANES))
        return Lanes(self.builder, *parts)

    def _load(self, first: Index) -> tuple[Any, Any]:
        low, high = (self.builder.load(place, align=4) for place in self._places(first))
        return low, high

    def _store(self, first: Index, *vectors: Any) -> None:
        for vector, place in zip(vectors, self._places(first), strict=True):
            self.builder.store(vector, place, align=4)

    def _places(self, first: Index) -> Iterator[Any]:
        for offset in (0, LANES):
            place = self.builder.gep(self.pointer, [(first * 2 + offset).value])
            yield self.builder.bitcast(place, _VECTOR.as_pointer())


def _shuffle(builder: Any, one: Any, other: Any, lanes: Sequence[int]) -> Any:
    return builder.shuffle_vector(one, other, ir.VectorType(ir.IntType(32), LANES)(list(lanes)))


def staged(function: Callable[..., None]) -> Callable[..., None]:
    """For kernels to call. Contiguous arrays arrive as `Memory`, and integers as `Index`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def wrapped(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.UniTuple):
                return [wrapped(kind.dtype, each) for each in cgutils.unpack_tuple(builder, value)]
            if not isinstance(kind, types.Array):
                return Index(builder, context.cast(builder, value, kind, types.intp))
            data = context.make_array(kind)(context, builder, value).data
            return Memory(builder, builder.bitcast(data, ir.FloatType().as_pointer()))

        function(*map(wrapped, signature.args, values))
        return context.get_dummy_value()

    def typed(_: Any, *kinds: Any) -> Any:
        contiguous = all(getattr(kind, "layout", "C") == "C" for kind in kinds)
        return (types.void(*kinds), generate) if contiguous else None

    # numba matches a call to the signature of `typed`, less its first parameter.
    first = inspect.Parameter("context", inspect.Parameter.POSITIONAL_ONLY)
    parameters = [first, *inspect.signature(function).parameters.values()]
    typed.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    typed.__name__ = function.__name__
    return intrinsic(typed)


@staged
def bit_fields(word: Index, shifts: Memory, row: Index, out: Memory, first: Index) -> None:
    """Eight signed fields of a word, as int32 from `first` on.

    Each is shifted left to the top and then right, by the two halves of a row of int32 `shifts`.
    """
    builder, words = word.builder, ir.VectorType(ir.IntType(32), LANES)
    left, right = (builder.bitcast(half, words) for half in shifts._load(row * LANES))
    value = builder.trunc(word.value, words.element)
    value = builder.insert_element(words(None), value, words.element(0))
    fields = builder.ashr(builder.shl(_shuffle(builder, value, value, [0] * LANES), left), right)
    place = builder.gep(out.pointer, [first.value])
    builder.store(fields, builder.bitcast(place, words.as_pointer()), align=4)
