import pytest

from estimators.contract import Input, PastRun
from estimators.errors import InputError
from estimators.result import Result
from tests.estimators.helpers import run


def fit(name, ssb=(100, 100, 100), log_likelihood=-50.0, doubts=(), error=None, **parameters):
    result = Result()
    if not error:
        result.add("ssb", ssb, year=range(2001, 2001 + len(ssb)))
        if log_likelihood is not None:
            result.add("log_likelihood", log_likelihood)
    past = PastRun("scca", parameters, result.estimates, doubts=doubts, error=error)
    return Input(name, "run", past.estimates, run=past)


def start(**how):
    return fit("start", jitter_seed=[1, 1], **how)


def diagnosed(**members):
    return run("diagnostics", {"base": fit("base"), **members})


def test_rho_is_the_mean_of_the_peels_last_differences():
    outcome = diagnosed(peels=[fit("1", (100, 110)), fit("2", (96,))])
    assert outcome.one("mohns_rho", "ssb") == pytest.approx(0.03)
    assert not outcome.codes


@pytest.mark.parametrize(("last", "warns"), [(84, True), (86, False), (119, False), (121, True)])
def test_a_large_rho_is_warned_of(last, warns):
    assert ("retrospective" in diagnosed(peels=[fit("1", (100, last))]).warned) == warns


def test_a_peel_that_did_not_converge_is_not_in_rho():
    outcome = diagnosed(peels=[fit("1", (100, 110)), fit("2", (900,), doubts=("not-converged",))])
    assert outcome.one("mohns_rho", "ssb") == pytest.approx(0.1)
    assert outcome.warned == {"member-failed"}


def test_the_peel_of_a_vpa_that_rests_on_its_terminal_f_is_in_rho():
    peel = fit("1", (100, 110), log_likelihood=None, doubts=("not-converged",))
    assert diagnosed(peels=[peel]).one("mohns_rho", "ssb") == pytest.approx(0.1)


def test_left_out_change_is_by_year_and_a_large_one_is_warned_of():
    outcome = diagnosed(left_out=[fit("a", (100, 90, 60), left_out="q1")])
    assert outcome.values("left_out_change", "ssb:q1") == pytest.approx([0, -0.1, -0.4])
    assert "'q1' moves ssb in 2003 by -40%" in outcome.messages


@pytest.mark.parametrize(
    ("how", "agreeing", "warned"),
    [
        ({"log_likelihood": -50.001}, 1, set()),
        ({"log_likelihood": -53}, 0, set()),
        ({"log_likelihood": -49}, 0, {"better-maximum"}),
        ({"ssb": (100, 105, 100)}, 0, {"not-identifiable"}),
        ({"doubts": ("not-converged",)}, 0, {"member-failed"}),
        ({"error": "No."}, 0, {"member-failed"}),
    ],
)
def test_a_start_agrees_only_if_it_converged_to_the_same_fit(how, agreeing, warned):
    outcome = diagnosed(starts=[start(**how)])
    assert (outcome.one("starts_agreeing"), outcome.warned) == (agreeing, warned)


def test_an_ordinary_run_is_not_taken_for_a_start():
    with pytest.raises(InputError, match="has no jitter_seed"):
        diagnosed(starts=[fit("other")])
