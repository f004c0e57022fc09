"""Exact first and second derivatives of numpy code.

A model is written once, with numpy's operators. Given a plain array it gives a number. Given
`Traced.inputs(...)`, every intermediate array carries its Jacobian forward, and one sweep back
then gathers the Hessian from the curvature of each step.

Jacobians are large, so an elementwise step makes none. It keeps its slopes by the few earlier
arrays that have one, and the curvatures of all such steps are summed before they meet those.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

MaybeTraced: TypeAlias = Any
"""A numpy array or a `Traced` one. Code that takes it may use only what `Traced` supports.

It is not a union, as a type checker cannot tell that what is worked out from a traced array is
traced too.
"""

PullBack = Callable[[np.ndarray], np.ndarray]
Terms = dict[int, tuple[Any, np.ndarray]]
"""A Jacobian as a sum of slopes times other Jacobians, which broadcast, by their `order`."""

MOST_TERMS = 8
"""With more terms, it is quicker to work out a Jacobian than to keep its terms."""

_ORDER = itertools.count()


class Traced(NDArrayOperatorsMixin):
    """An array that carries its derivatives by each parameter, along one more axis.

    It takes + − * / ** @, indexing, `sum`, `cumsum` and `reshape`; numpy's `exp`, `log`, `square`,
    `sqrt`, `power` and `maximum`; and scipy.special's `expit`, `log_expit` and `gammaln`.
    """

    def __init__(
        self,
        value: np.ndarray,
        jacobian: np.ndarray | Terms,
        parents: Sequence[tuple["Traced", PullBack]] = (),
        curvature: tuple["Traced", "Traced", Any] | None = None,
    ) -> None:
        self.value = np.asarray(value)
        self.parents, self.curvature, self.order = parents, curvature, next(_ORDER)
        self._jacobian: np.ndarray | None = None
        if isinstance(jacobian, dict):
            self.terms = jacobian
            self.size: int = next(iter(jacobian.values()))[1].shape[-1]
            if len(jacobian) <= MOST_TERMS:
                return
            jacobian = self.jacobian
        self._jacobian, self.size = jacobian, jacobian.shape[-1]
        self.terms = {self.order: (1.0, jacobian)}

    @property
    def jacobian(self) -> np.ndarray:
        if self._jacobian is None:
            total = _total([_times(slope, jacobian) for slope, jacobian in self.terms.values()])
            self._jacobian = _spread(total, (*self.shape, self.size))
        return self._jacobian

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
        jacobian = self.jacobian.reshape(*value.shape, self.size)
        return Traced(value, jacobian, [(self, lambda adjoint: adjoint.reshape(self.shape))])

    def _axes(self, axis: int | tuple[int, ...] | None) -> tuple[int, ...]:
        """The axes counted from the front, where they are also the Jacobian's."""
        every = range(self.value.ndim)
        if axis is None:
            return tuple(every)
        return tuple(every[each] for each in (axis if isinstance(axis, tuple) else (axis,)))

    def sum(self, axis: int | tuple[int, ...] | None = None) -> "Traced":
        axes = self._axes(axis)
        value, shape = self.value.sum(axes), self.shape
        kept = tuple(1 if at in axes else length for at, length in enumerate(shape))
        if self._jacobian is None:
            parts = [_summed(_spread(slope, shape), of, kept) for slope, of in self.terms.values()]
            jacobian = _total(parts).reshape(*value.shape, self.size)
        else:
            jacobian = self._jacobian.sum(axes)
        return Traced(
            value, jacobian, [(self, lambda adjoint: adjoint.reshape(kept) + np.zeros(shape))]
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
        adjoints: dict[int, np.ndarray] = {self.order: np.ones(())}
        products = _Products()
        for step in self._steps_backwards():
            adjoint = adjoints.pop(step.order)
            for parent, pull_back in step.parents:
                part, known = pull_back(adjoint), adjoints.get(parent.order)
                adjoints[parent.order] = part if known is None else known + part
            if step.curvature:
                left, right, weight = step.curvature
                products.add(left.terms, right.terms, adjoint * weight)
        half = products.total(self.size)
        return half + half.T

    def _steps_backwards(self) -> list["Traced"]:
        steps, waiting = {}, [self]
        while waiting:
            step = waiting.pop()
            if step.order not in steps:
                steps[step.order] = step
                waiting += [parent for parent, _ in step.parents]
        return [steps[order] for order in sorted(steps, reverse=True)]


def value_of(array: MaybeTraced) -> np.ndarray:
    """The plain values of an array, traced or not."""
    return array.value if isinstance(array, Traced) else np.asarray(array)


def _total(parts: Sequence[np.ndarray]) -> np.ndarray:
    return sum(parts[1:], parts[0])


def _times(slope: Any, jacobian: np.ndarray) -> np.ndarray:
    if isinstance(slope, np.ndarray):
        return slope[..., None] * jacobian
    return jacobian if slope == 1 else slope * jacobian


def _spread(array: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Broadcast, which is slow enough to be worth skipping."""
    return array if getattr(array, "shape", None) == shape else np.broadcast_to(array, shape)


def _shrunk(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Undo broadcasting, by summing."""
    if array.shape == shape:
        return array
    return array.sum(_broadcast_axes(array.shape, shape)).reshape(shape)


@cache
def _broadcast_axes(whole: tuple[int, ...], part: tuple[int, ...]) -> tuple[int, ...]:
    """The axes along which an array of the shape `part` is repeated to make the shape `whole`."""
    padded = (1,) * (len(whole) - len(part)) + part
    return tuple(axis for axis, length in enumerate(whole) if length != padded[axis])


@cache
def _joint_shape(one: tuple[int, ...], other: tuple[int, ...]) -> tuple[int, ...]:
    """The shape to which the arrays that have Jacobians of these shapes broadcast."""
    return np.broadcast_shapes(one[:-1], other[:-1])


def _summed(weights: np.ndarray, jacobian: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Weights times a Jacobian, summed down to this shape, without an array of all the products."""
    whole, size = weights.shape, jacobian.shape[-1]
    if whole == shape:
        return _times(weights, jacobian)
    summed, repeated = _broadcast_axes(whole, shape), _broadcast_axes(whole, jacobian.shape[:-1])
    weights = weights.sum(tuple(axis for axis in summed if axis in repeated), keepdims=True)
    jacobian = jacobian.reshape((1,) * (len(whole) + 1 - jacobian.ndim) + jacobian.shape)
    # For each place on the shared axes, this is a product of two matrices.
    shared = [axis for axis in range(len(whole)) if axis not in summed and axis not in repeated]
    rows = [axis for axis in repeated if axis not in summed]
    order = [*shared, *rows, *summed]
    places, height, width = (
        math.prod(weights.shape[axis] for axis in axes) for axes in (shared, rows, summed)
    )
    left = weights.transpose(order).reshape(places, height, width)
    right = jacobian.transpose(*order, -1).reshape(places, width, size)
    product = left * right if width == 1 else left @ right
    product = product.reshape(*(1 if axis in summed else whole[axis] for axis in order), size)
    return product.transpose(*map(order.index, range(len(order))), -1).reshape(*shape, size)


class _Products:
    """A sum of weighted products of Jacobians. Each pair is multiplied only once, at the end."""

    def __init__(self) -> None:
        self.jacobians: dict[int, np.ndarray] = {}
        self.weights: dict[tuple[int, int], np.ndarray] = {}

    def add(self, left: Terms, right: Terms, weight: np.ndarray) -> None:
        for key, (slope, one) in left.items():
            weighted = weight * slope
            for other_key, (other_slope, other) in right.items():
                self.jacobians[key], self.jacobians[other_key] = one, other
                # The smaller goes first, as its size sets the cost.
                is_first = (one.size, key) < (other.size, other_key)
                pair = (key, other_key) if is_first else (other_key, key)
                part = _shrunk(weighted * other_slope, _joint_shape(one.shape, other.shape))
                self.weights[pair] = self.weights[pair] + part if pair in self.weights else part

    def total(self, size: int) -> np.ndarray:
        rights: dict[int, np.ndarray] = {}
        for (key, other_key), weights in self.weights.items():
            part = _summed(weights, self.jacobians[other_key], self.jacobians[key].shape[:-1])
            rights[key] = rights[key] + part if key in rights else part
        total = np.zeros((size, size))
        for key, right in rights.items():
            left = self.jacobians[key].reshape(-1, size)
            # Most arrays depend on only some of the parameters.
            if len(used := np.flatnonzero(left.any(axis=0))):
                span = slice(used[0], used[-1] + 1)
                total[span] += left[:, span].T @ right.reshape(-1, size)
        return total


def _elementwise(
    value: np.ndarray, slopes: Sequence[tuple[MaybeTraced, Any]], curvature: Any = None
) -> Traced:
    """A step's result, from its slope by each operand."""
    terms: Terms = {}
    parents = []
    for operand, slope in slopes:
        if isinstance(operand, Traced):
            parents.append((operand, _pull_back(slope, operand.shape)))
            for key, (inner, jacobian) in operand.terms.items():
                chained = slope * inner
                terms[key] = (terms[key][0] + chained if key in terms else chained, jacobian)
    return Traced(value, terms, parents, curvature)


def _pull_back(slope: Any, shape: tuple[int, ...]) -> PullBack:
    return lambda adjoint: _shrunk(adjoint * slope, shape)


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
    "add": lambda a, b: _elementwise(value_of(a) + value_of(b), [(a, 1.0), (b, 1.0)]),
    "subtract": lambda a, b: _elementwise(value_of(a) - value_of(b), [(a, 1.0), (b, -1.0)]),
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
    size, ends = traced[0].size, np.cumsum([len(value) for value in values])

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


def fixed_point(
    step: Callable[..., MaybeTraced], start: np.ndarray, *given: MaybeTraced
) -> MaybeTraced:
    """The vector x = step(x, *given), in which each element depends only on those before it.

    To trace a loop over the elements would take many small steps. So x is found in plain numbers,
    and two of Newton's steps from there give it exact first and then second derivatives.
    """
    x, plain = start, [value_of(each) for each in given]
    for _ in start:
        before, x = x, step(x, *plain)
        if (x == before).all():
            break
    if not any(isinstance(each, Traced) for each in given):
        return x
    from scipy.linalg import solve_triangular

    identity, slopes = np.eye(len(x)), step(Traced.inputs(x), *plain).jacobian
    newton = solve_triangular(identity - slopes, identity, lower=True, check_finite=False)
    for _ in range(2):
        x = x + newton @ (step(x, *given) - x)
    return x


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
