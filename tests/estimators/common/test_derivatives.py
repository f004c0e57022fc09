"""Each operation of `Traced` against finite differences of plain numpy."""

import operator
from itertools import combinations, product

import numpy as np
import pytest
from scipy.special import expit, gammaln, log_expit

from estimators.common.fitting.derivatives import RULES, Traced, fixed_point, joined, mean_survival


def maximum(a, b):
    """The factors keep these operands from a tie, where there is no derivative."""
    return np.maximum(a, b * np.resize([5, 0.2], b.shape))


# Equal sides would let a wrong axis pass unseen by shape, and so are there beside unequal ones.
SHAPES = [(), (1,), (3,), (2, 3), (3, 3), (2, 1), (2, 1, 3), (3, 3, 3), (4, 2, 3)]
UNARY = [np.negative, np.exp, np.log, np.square, np.sqrt, expit, gammaln, mean_survival]
UNARY += [log_expit]
BINARY = [np.add, np.subtract, np.multiply, np.divide, np.power, maximum]
POINT = np.array([0.3, -0.2, 0.1])
STEP = 1e-4


def assert_matches_differences(operation, *shapes, constant=None):
    """The operands are positive and curved in three parameters, but for the one held constant."""
    rng = np.random.default_rng(1)
    slopes = [rng.uniform(-1, 1, (3, *shape)) for shape in shapes]

    def result(x):
        points = [POINT if at == constant else x for at in range(len(shapes))]
        pairs = zip(points, slopes, strict=True)
        return operation(*(np.exp(p[0] * s[0] + p[1] * s[1] + p[2] * s[2]) for p, s in pairs))

    traced, steps = result(Traced.inputs(POINT)), STEP * np.eye(3)
    np.testing.assert_allclose(traced.value, result(POINT), rtol=1e-12, strict=True)
    first = [(result(POINT + h) - result(POINT - h)) / (2 * STEP) for h in steps]
    np.testing.assert_allclose(traced.jacobian, np.stack(first, -1), 1e-6, 1e-6, strict=True)

    weights = rng.normal(size=traced.shape)

    def second(h, k):
        corners = (a * b * result(POINT + a * h + b * k) for a, b in product((1, -1), repeat=2))
        return (sum(corners) * weights).sum() / (4 * STEP**2)

    expected = [[second(h, k) for k in steps] for h in steps]
    np.testing.assert_allclose((traced * weights).sum().hessian(), expected, 1e-5, 1e-5)


def pairs_that_fit(operation):
    for shapes in product(SHAPES, repeat=2):
        try:
            operation(*map(np.ones, shapes))
        except ValueError:
            continue
        yield shapes


def test_every_rule_is_tested():
    assert RULES.keys() <= {function.__name__ for function in (*UNARY, *BINARY, np.matmul)}


@pytest.mark.parametrize("function", UNARY, ids=lambda function: function.__name__)
def test_functions_of_one_array(function):
    for shape in SHAPES:
        assert_matches_differences(function, shape)


@pytest.mark.parametrize("constant", [None, 0, 1])
@pytest.mark.parametrize("function", [*BINARY, np.matmul], ids=lambda function: function.__name__)
def test_functions_of_two_arrays_broadcast(function, constant):
    pairs = list(pairs_that_fit(function))
    assert len(pairs) >= 20
    for shapes in pairs:
        assert_matches_differences(function, *shapes, constant=constant)


@pytest.mark.parametrize("method", ["sum", "cumsum"])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_sums_on_every_axis(method, shape):
    axes = [None, *range(-len(shape), len(shape))]
    if method == "sum":
        axes += [(a, b - len(shape)) for a, b in combinations(range(len(shape)), 2)]
    for axis in axes:
        assert_matches_differences(operator.methodcaller(method, axis), shape)


@pytest.mark.parametrize("axis", [2, -3])
@pytest.mark.parametrize("method", ["sum", "cumsum"])
def test_an_axis_that_the_array_lacks_is_refused(method, axis):
    with pytest.raises(IndexError):
        getattr(Traced.inputs(np.ones((2, 2))), method)(axis)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_reshape(shape):
    for new in ((-1,), (1, -1), ((-1, 1),), (shape[::-1],)):
        assert_matches_differences(operator.methodcaller("reshape", *new), shape)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_indexing(shape):
    keys = [..., None, np.s_[..., None], np.arange(np.prod(shape)).reshape(shape) % 2 == 0]
    if shape:
        keys += [-1, np.s_[::-1], [0, 0, -1], np.s_[..., -1], np.s_[..., [0, -1, 0]]]
    if len(shape) > 1:
        keys += [np.s_[:, -1], np.s_[[0, 1], ..., [-1, 0]], np.s_[..., 0, :], np.s_[:, None, 0]]
    for key in keys:
        assert_matches_differences(operator.itemgetter(key), shape)


@pytest.mark.parametrize("constant", [None, 0, 1])
def test_joining(constant):
    for shapes in (((3,), (1,)), ((2, 3), (3, 3)), ((1, 2, 3), (4, 2, 3))):
        assert_matches_differences(lambda *parts: joined(parts), *shapes, constant=constant)


def test_whole_powers_of_zero_and_of_a_negative_number():
    total = (Traced.inputs(np.array([0.0, -2.0]))[:, None] ** np.arange(4)).sum()
    assert total.jacobian.tolist() == [1, 9]
    assert total.hessian().tolist() == [[2, 0], [0, -10]]


def test_parameters_may_be_a_matrix():
    x = np.array([[1.0, 2.0], [3.0, 4.0]])
    assert np.square(Traced.inputs(x)).sum().jacobian.tolist() == [2, 4, 6, 8]


@pytest.mark.parametrize("axis", [None, 0, 1, -1, (0, 2), (1, 2)], ids=str)
def test_sums_of_a_formula_of_broadcast_arrays(axis):
    def formula(a, b):
        # Reshaping gives each operand a Jacobian of its own shape.
        a, b = a.reshape(a.shape), b.reshape(b.shape)
        return np.exp((np.sqrt(a * b) / (a + b) * np.full((2, 3, 3), 0.1)).sum(axis))

    for shapes in product([(), (3,), (3, 1), (2, 1, 1), (2, 1, 3), (1, 3, 3), (2, 3, 3)], repeat=2):
        assert_matches_differences(formula, *shapes)


def test_a_formula_of_many_arrays():
    def formula(x):
        return np.log(sum(x[at] * x[at - 1] for at in range(12)))

    assert_matches_differences(formula, (12, 2))


def test_the_log_of_a_logistic_curve_does_not_overflow():
    total = log_expit(Traced.inputs(np.array([-1e4, 1e4]))).sum()
    assert (total.value, total.jacobian.tolist()) == (-1e4, [1, 0])
    assert not total.hessian().any()


@pytest.mark.parametrize("constant", [None, 0, 1])
def test_a_fixed_point(constant):
    def step(x, rates, limit):
        before = joined([[1.0], x[:-1]])
        return rates * before / (limit + before)

    def solved(rates, limit):
        return fixed_point(step, np.ones(6), rates, limit)

    assert_matches_differences(solved, (6,), (), constant=constant)
    assert solved(np.ones(6), 1.0) == pytest.approx(1 / np.arange(2, 8))
