"""Kinds of data as terms of one sum, and the parameterisations between them and the unknowns."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from xseis.core import Array

from ._operators import product, stack


@dataclass
class Linearised:
    """A term at one model. Where the model predicts nothing, the residual is NaN."""

    #: Observed minus predicted.
    residual: Array
    #: Of the prediction by the model: a dense or sparse matrix, or an `Operator`.
    derivative: Any
    #: Inverse errors, up to one factor.
    weights: Array
    #: A weighted residual that is too small to matter.
    negligible: float = 0.0
    #: What the term's own unknowns become, if the model takes a step.
    follow: Callable[[Array], Any] = lambda step: None
    #: Those of the terms that it is made of.
    parts: tuple["Linearised", ...] = ()

    @property
    def misfit(self) -> float:
        return float(np.abs(self.weights * self.residual).mean())


class Parameterisation(NamedTuple):
    #: From unknowns to the model.
    model: Callable[[Array], Array]
    #: From a derivative by the model, and that model, to the derivative by the unknowns.
    chain: Callable[[Any, Array], Any]

    @classmethod
    def anomalies(cls, start: Array | float) -> "Parameterisation":
        return cls(lambda x: start + x, lambda derivative, _: derivative)

    @classmethod
    def logarithms(cls, start: Array) -> "Parameterisation":
        """Of the ratios to the start, for a derivative that is stored."""
        return cls(lambda x: start * np.exp(x), lambda derivative, model: derivative * model)

    @classmethod
    def linear(cls, matrix: Any) -> "Parameterisation":
        return cls(lambda x: matrix @ x, lambda derivative, _: product(derivative, matrix))


class Term(ABC):
    """One kind of data. Terms add, with weights on their squares: `paths + 4 * arrivals`."""

    @abstractmethod
    def at(self, model: Array, own: Any = None) -> Linearised:
        """`own` is what `follow` gave for the step that led here, and None at the start."""

    def of(self, parameterisation: Parameterisation) -> "Term":
        return _Parameterised(self, parameterisation)

    def __add__(self, other: "Term") -> "Term":
        return _Sum(_summands(self) + _summands(other))

    def __rmul__(self, factor: float) -> "Term":
        return _Sum(tuple((factor * weight, term) for weight, term in _summands(self)))


@dataclass(frozen=True)
class Linear(Term):
    """Data that a matrix or an operator predicts."""

    matrix: Any
    data: Array
    weights: Array

    def at(self, model: Array, own: Any = None) -> Linearised:
        residual = self.data - self.matrix @ model if model.any() else self.data
        return Linearised(residual, self.matrix, self.weights)


@dataclass(frozen=True)
class _Parameterised(Term):
    term: Term
    by: Parameterisation

    def at(self, model: Array, own: Any = None) -> Linearised:
        inner = self.term.at(values := self.by.model(model), own)
        return Linearised(
            inner.residual,
            self.by.chain(inner.derivative, values),
            inner.weights,
            inner.negligible,
            lambda step: inner.follow(self.by.model(model + step) - values),
            (inner,),
        )


@dataclass(frozen=True)
class _Sum(Term):
    summands: tuple[tuple[float, Term], ...]

    def at(self, model: Array, own: Any = None) -> Linearised:
        parts = [term.at(model, own and own[i]) for i, (_, term) in enumerate(self.summands)]
        scaled = [(weight**0.5, parts[i]) for i, (weight, _) in enumerate(self.summands)]
        return Linearised(
            np.concatenate([part.residual for part in parts]),
            stack([part.derivative for part in parts]),
            np.concatenate([factor * part.weights for factor, part in scaled]),
            min(factor * part.negligible for factor, part in scaled),
            lambda step: [part.follow(step) for part in parts],
            tuple(parts),
        )


def _summands(term: Term) -> tuple[tuple[float, Term], ...]:
    return term.summands if isinstance(term, _Sum) else ((1.0, term),)


class Elimination:
    """Takes unknowns that touch only their `owner`'s data out of a term (Pavlis & Booker 1980).

    `design` holds each datum's derivatives by those of its owner, such as an event's place and
    time. The projection is exact, and LSQR then converges many times sooner.
    """

    def __init__(self, design: Array, owner: Array, weights: Array) -> None:
        self._squares, (rows, width) = weights**2, design.shape
        sums = sparse.csr_array((self._squares, (owner, np.arange(rows))))
        normal = np.stack([sums @ (design * column[:, None]) for column in design.T], axis=1)
        values, vectors = np.linalg.eigh(normal)
        seen = values > 1e-10 * values[:, -1:]
        # The combinations of each owner's unknowns whose weighted effects are orthonormal.
        self._whitening = vectors * (seen / np.sqrt(np.where(seen, values, 1)))[:, None]
        effects = np.einsum("na,nab->nb", design, self._whitening[owner]).ravel()
        columns = (width * owner[:, None] + np.arange(width)).ravel()
        self._effects = sparse.csr_array((effects, columns, width * np.arange(rows + 1)))
        self._turned = self._effects.T

    def solve(self, values: Array) -> Array:
        """The unknowns (owner, unknown) that best explain some values of the data."""
        whitened = (self._turned @ (self._squares * values)).reshape(len(self._whitening), -1)
        return np.einsum("eab,eb->ea", self._whitening, whitened)

    def beyond(self, values: Array) -> Array:
        """The values, less what those unknowns explain."""
        return values - self._effects @ (self._turned @ (self._squares * values))

    def adjoint(self, values: Array) -> Array:
        """The transpose of `beyond`."""
        return values - self._squares * (self._effects @ (self._turned @ values))
