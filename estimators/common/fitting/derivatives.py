"""Exact first and second derivatives of numpy code.

A model is written once, with numpy's operators. Given a plain array it gives a number. Given
`Traced.inputs(...)`, every intermediate array carries its Jacobian forward, and one sweep back
then gathers the Hessian from the curvature of each step.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

MaybeTraced: TypeAlias = Any
"""A numpy array or a `Traced` one. Code that takes it may use only what `Traced` supports.

It is not a union, as a type checker cannot tell that what is worked out from a traced array is
traced too.
"""

PullBack = Callable[[np.ndarray], np.ndarray]


class Traced(NDArrayOperatorsMixin):
    """An array that carries its derivatives by each parameter, along one more axis.

    It takes + − * / ** @, indexing, `sum`, `cumsum` and `reshape`; numpy's `exp`, `log`, `square`,
    `sqrt`, `power` and `maximum`; and scipy.special's `expit`, `log_expit` and `gammaln`.
    """

    def __init__(
        self,
        value: np.ndarray,
        jacobian: np.ndarray,
        parents: Sequence[tuple["Traced", PullBack]] = (),
        curvature: tuple["Traced", "Traced", Any] | None = None,
    ) -> None:
        self.value = np.asarray(value)
        self.jacobian = np.broadcast_to(jacobian, (*self.value.shape, jacobian.shape[-1]))
        self.parents, self.curvature = parents, curvature
        self.depth: int = max((parent.depth + 1 for parent, _ in parents), default=0)

    @classmethod
    def inputs(cls, values: np.ndarray) -> "Traced":
        """The parameters themselves, from which every derivative is taken."""
        size = np.size(values)
        return cls(values, np.eye(size).reshape(*np.shape(values), size))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.shape

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *operands: MaybeTraced, **more: Any
    ) -> Any:
        if method != "__call__" or more or ufunc.__name__ not in RULES:
            return NotImplemented
        return RULES[ufunc.__name__](*operands)

    def __getitem__(self, key: Any) -> "Traced":
        def pull_back(adjoint: np.ndarray) -> np.ndarray:
            places = np.arange(self.value.size).reshape(self.shape)[key]
            return np.bincount(places.ravel(), adjoint.ravel(), self.value.size).reshape(self.shape)

        # An ellipsis must not take in the axis of the parameters.
        parts = key if isinstance(key, tuple) else (key,)
        return Traced(self.value[key], self.jacobian[*parts, :], [(self, pull_back)])

    def reshape(self, *shape: Any) -> "Traced":
        value = self.value.reshape(*shape)
        jacobian = self.jacobian.reshape(*value.shape, self.jacobian.shape[-1])
        return Traced(value, jacobian, [(self, lambda adjoint: adjoint.reshape(self.shape))])

    def _axes(self, axis: int | tuple[int, ...] | None) -> tuple[int, ...]:
        """The axes counted from the front, where they are also the Jacobian's."""
        every = range(self.value.ndim)
        return tuple(every if axis is None else (every[each] for each in np.ravel(axis)))

    def sum(self, axis: int | tuple[int, ...] | None = None) -> "Traced":
        axes = self._axes(axis)
        return Traced(
            self.value.sum(axes),
            self.jacobian.sum(axes),
            [(self, lambda adjoint: np.broadcast_to(np.expand_dims(adjoint, axes), self.shape))],
        )

    def cumsum(self, axis: int | None = None) -> "Traced":
        if axis is None:
            return self.reshape(-1).cumsum(0)
        (axis,) = self._axes(axis)
        return Traced(
            self.value.cumsum(axis),
            self.jacobian.cumsum(axis),
            [(self, lambda adjoint: np.flip(np.flip(adjoint, axis).cumsum(axis), axis))],
        )

    def hessian(self) -> np.ndarray:
        """The matrix of second derivatives of a single number."""
        size = self.jacobian.shape[-1]
        half, adjoints = np.zeros((size, size)), {id(self): np.ones(())}
        for step in self._steps_backwards():
            adjoint = adjoints.pop(id(step))
            for parent, pull_back in step.parents:
                adjoints[id(parent)] = adjoints.get(id(parent), 0) + pull_back(adjoint)
            if step.curvature:
                left, right, weight = step.curvature
                weighted = _shrunk(
                    (adjoint * weight)[..., None] * right.jacobian, (*left.shape, size)
                )
                half += left.jacobian.reshape(-1, size).T @ weighted.reshape(-1, size)
        return half + half.T

    def _steps_backwards(self) -> list["Traced"]:
        steps, waiting = {}, [self]
        while waiting:
            step = waiting.pop()
            if id(step) not in steps:
                steps[id(step)] = step
                waiting += [parent for parent, _ in step.parents]
        return sorted(steps.values(), key=lambda step: -step.depth)


def value_of(array: MaybeTraced) -> np.ndarray:
    """The plain values of an array, traced or not."""
    return array.value if isinstance(array, Traced) else np.asarray(array)


def _shrunk(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Undo broadcasting, by summing."""
    if array.shape == shape:
        return array
    array = array.sum(tuple(range(array.ndim - len(shape))))
    return array.sum(tuple(axis for axis, size in enumerate(shape) if size == 1), keepdims=True)


def _elementwise(
    value: np.ndarray, slopes: Sequence[tuple[MaybeTraced, Any]], curvature: Any = None
) -> Traced:
    """A step's result, from its slope by each operand. A slope of None is 1."""
    traced = [(operand, slope) for operand, slope in slopes if isinstance(operand, Traced)]
    parts = [
        x.jacobian if slope is None else np.asarray(slope)[..., None] * x.jacobian
        for x, slope in traced
    ]

    def pull_back(operand: Traced, slope: Any) -> PullBack:
        return lambda adjoint: _shrunk(adjoint if slope is None else adjoint * slope, operand.shape)

    parents = [(operand, pull_back(operand, slope)) for operand, slope in traced]
    return Traced(value, sum(parts[1:], parts[0]), parents, curvature)


def _function(x: Traced, value: np.ndarray, slope: np.ndarray, second: np.ndarray) -> Traced:
    return _elementwise(value, [(x, slope)], (x, x, second / 2))


def _multiply(a: MaybeTraced, b: MaybeTraced) -> Traced:
    are_both_traced = isinstance(a, Traced) and isinstance(b, Traced)
    slopes = [(a, value_of(b)), (b, value_of(a))]
    return _elementwise(value_of(a) * value_of(b), slopes, (a, b, 1.0) if are_both_traced else None)


def _divide(a: MaybeTraced, b: MaybeTraced) -> Traced:
    inverse = 1 / value_of(b)
    return _multiply(
        a,
        _function(b, inverse, -(inverse**2), 2 * inverse**3) if isinstance(b, Traced) else inverse,
    )


def _exp(x: Traced) -> Traced:
    value = np.exp(x.value)
    return _function(x, value, value, value)


def _power(base: MaybeTraced, exponent: MaybeTraced) -> Traced:
    if isinstance(exponent, Traced):
        return np.exp(exponent * np.log(base))
    x, p = base.value, np.asarray(exponent, float)
    # A derivative whose factor is 0 is 0 also at x = 0, where a negative power is not finite.
    slope = p * x ** np.where(p == 0, 0, p - 1)
    second = p * (p - 1) * x ** np.where(p * (p - 1) == 0, 0, p - 2)
    return _function(base, x**p, slope, second)


def _expit(x: Traced) -> Traced:
    from scipy.special import expit

    value, rest = expit(x.value), expit(-x.value)
    return _function(x, value, value * rest, value * rest * (rest - value))


def _log_expit(x: Traced) -> Traced:
    from scipy.special import expit, log_expit

    rest = expit(-x.value)
    return _function(x, log_expit(x.value), rest, -rest * expit(x.value))


def _maximum(a: MaybeTraced, b: MaybeTraced) -> Traced:
    is_first = value_of(a) >= value_of(b)
    slopes = [(a, is_first.astype(float)), (b, (~is_first).astype(float))]
    return _elementwise(np.maximum(value_of(a), value_of(b)), slopes)


def _gammaln(x: Traced) -> Traced:
    from scipy.special import digamma, gammaln, polygamma

    return _function(x, gammaln(x.value), digamma(x.value), polygamma(1, x.value))


def _matmul(a: MaybeTraced, b: MaybeTraced) -> Traced:
    left, right = value_of(a), value_of(b)
    if not isinstance(a, Traced) and left.ndim <= 2 and right.ndim == 1:
        # The usual case, which needs no array of all the products.
        return Traced(left @ right, left @ b.jacobian, [(b, lambda adjoint: np.dot(adjoint, left))])
    shape = (left @ right).shape
    a, b = (each if isinstance(each, Traced) else np.asarray(each) for each in (a, b))
    rows = a[None] if left.ndim == 1 else a
    columns = b[:, None] if right.ndim == 1 else b
    return (rows[..., None] * columns[..., None, :, :]).sum(-2).reshape(shape)


RULES: dict[str, Callable[..., Traced]] = {
    "add": lambda a, b: _elementwise(value_of(a) + value_of(b), [(a, None), (b, None)]),
    "subtract": lambda a, b: _elementwise(value_of(a) - value_of(b), [(a, None), (b, -1.0)]),
    "negative": lambda x: _elementwise(-x.value, [(x, -1.0)]),
    "multiply": _multiply,
    "divide": _divide,
    "exp": _exp,
    "log": lambda x: _function(x, np.log(x.value), 1 / x.value, -1 / x.value**2),
    "square": lambda x: _function(x, x.value**2, 2 * x.value, np.full(x.shape, 2.0)),
    "sqrt": lambda x: _power(x, 0.5),
    "power": _power,
    "expit": _expit,
    "log_expit": _log_expit,
    "maximum": _maximum,
    "gammaln": _gammaln,
    "matmul": _matmul,
}
"""Each ufunc's rule. They go by name, so that scipy is imported only by a model that uses it."""


def joined(parts: Sequence[MaybeTraced]) -> MaybeTraced:
    """Arrays end to end along their first axis, traced or not."""
    values = [value_of(part) for part in parts]
    traced = [part for part in parts if isinstance(part, Traced)]
    if not traced:
        return np.concatenate(values)
    size, ends = traced[0].jacobian.shape[-1], np.cumsum([len(value) for value in values])

    def pull_back(start: int, end: int) -> PullBack:
        return lambda adjoint: adjoint[start:end]

    return Traced(
        np.concatenate(values),
        np.concatenate(
            [p.jacobian if isinstance(p, Traced) else np.zeros((*np.shape(p), size)) for p in parts]
        ),
        [
            (p, pull_back(end - p.shape[0], end))
            for p, end in zip(parts, ends, strict=True)
            if isinstance(p, Traced)
        ],
    )


def mean_survival(x: MaybeTraced) -> MaybeTraced:
    """(1 − e^−x) / x: the mean of e^−t for t from 0 to x. Exact also near x = 0."""
    z = value_of(x)
    is_small = np.abs(z) < 0.01
    safe = np.where(is_small, 1.0, z)
    value = np.where(z == 0, 1.0, -np.expm1(-z) / np.where(z == 0, 1.0, z))
    if not isinstance(x, Traced):
        return value
    slope = np.where(
        is_small,
        np.polyval([1 / 840, -1 / 144, 1 / 30, -1 / 8, 1 / 3, -1 / 2], z),
        (np.exp(-z) - value) / safe,
    )
    second = np.where(
        is_small,
        np.polyval([1 / 168, -1 / 36, 1 / 10, -1 / 4, 1 / 3], z),
        -(np.exp(-z) + 2 * slope) / safe,
    )
    return _function(x, value, slope, second)
