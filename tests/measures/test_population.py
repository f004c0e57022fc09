import numpy as np

from measures.population import Benchmark, Population, Removal, YearlyF


def test_a_population_comes_back_from_its_stored_text():
    n = np.array([[100.0, 50.0], [0.1 + 0.2, np.nan]])
    f = np.full((2, 2), 0.25)
    declared = Population(
        last_catch_year=np.int64(2000),
        yearly_f=YearlyF("f_bar", "mean", (1, 2)),
        benchmarks=(Benchmark("F40", 0.2, "f_bar", 40, (1998, 2000)),),
        years=(2000, 2001),
        ages=(1, 2),
        n=n,
        removals=(Removal(None, "landed", f), Removal("line", "discarded", f / 5, weight=n)),
    )
    back = Population.from_json(declared.to_json())
    assert (back.yearly_f, back.benchmarks) == (declared.yearly_f, declared.benchmarks)
    assert (back.last_catch_year, back.years, back.m) == (2000, (2000, 2001), None)
    assert [(each.fleet, each.fate) for each in back.removals] == [
        (None, "landed"),
        ("line", "discarded"),
    ]
    np.testing.assert_array_equal(back.n, n)
    np.testing.assert_array_equal(back.removals[1].weight, n)
    np.testing.assert_allclose(back.f, np.full((2, 2), 0.3))
