"""A `Problem` straight from ASAP's file, with no archive and none of the importer's code."""

import numpy as np

from estimators.assessment.multi_fleet.problem import (
    Biology,
    Compositions,
    Curve,
    Deviations,
    FirstYear,
    Fleet,
    Index,
    Parameter,
    Problem,
    Recruitment,
    Series,
    Totals,
)


def read_problem(path):
    lines = path.read_text("latin-1").splitlines()
    words = (word for line in lines for word in line.partition("#")[0].split())

    def take(*shape):
        return np.array([float(next(words)) for _ in range(int(np.prod(shape)))]).reshape(shape)[()]

    def whole(*shape):
        return take(*shape).astype(int)

    years, first_year, ages, fleets, blocks, indices = whole(6)
    m, is_maturity_alone, spawning_time = take(years, ages), whole() == 1, take()
    maturity = take(years, ages)
    matrices = take(whole(), years, ages)
    weights = matrices[whole(2 * fleets + 4) - 1]
    block_of, forms, rows = whole(fleets, years) - 1, whole(blocks), take(blocks, ages + 6, 4)
    fleet_ages, (*f_ages, weighting), has_constants = whole(2, fleets), whole(3), whole() == 1
    release_mortality = take(fleets)
    catches, released = take(2, fleets, years, ages + 1), take(fleets, years, ages)
    total_units, age_units, pointers = whole(3, indices)
    months = take(indices)
    links, index_forms, first_ages, last_ages, fits_ages, is_used = whole(6, indices)
    index_rows, surveys = take(indices, ages + 6, 4), take(indices, years, ages + 4)
    has_f, has_f_steps, has_recruits, has_n, has_q, has_q_steps, has_scaler, has_h = whole(8) > 0
    recruit_cv, index_emphasis, catch_emphasis = take(years), take(indices), take(2, fleets)
    catch_cv, catch_size = take(2, years, fleets), take(2, years, fleets)
    f_prior, f_step_prior, n_prior = take(2, fleets), take(2, fleets), take(2)
    recruit_emphasis, q_prior, q_step_prior = take(), take(2, indices), take(2, indices)
    h_prior, scaler_prior = take(2), take(2)
    n_flag, n_guesses, f_guesses, q_guesses = whole(), take(ages), take(fleets), take(indices)
    scaler_flag, scaler, steepness, max_f, ignores_guesses = take(5)
    age = np.arange(1, ages + 1)

    def between(first, last):
        return (age >= first) & (age <= last)

    def curve(name, form, rows):
        own = np.split(rows, [ages, ages + 2])[form - 1]
        parameters = tuple(Parameter(guess, phase > 0, *prior) for guess, phase, *prior in own)
        return Curve(name, ("by-age", "logistic", "double-logistic")[form - 1], parameters)

    def catch(at, fate):
        table, weight = catches[fate, at], weights[2 * at + fate]
        return Series(
            Totals(table[:, -1], catch_cv[fate, :, at], weight, catch_emphasis[fate, at]),
            Compositions(table[:, :-1], catch_size[fate, :, at]),
        )

    def fleet(at):
        return Fleet(
            name=f"fleet {at + 1}",
            blocks=block_of[at],
            has_age=between(*fleet_ages[:, at]),
            landings=catch(at, 0),
            discards=catch(at, 1),
            released=released[at],
            release_mortality=release_mortality[at],
            first_f=Parameter(f_guesses[at], has_f, *f_prior[:, at]),
            f_steps=Deviations(has_f_steps, *f_step_prior[:, at]),
        )

    def index(at):
        name, table = f"index {at + 1}", surveys[at]
        total_weights, age_weights = (
            matrices[pointers[at] - 1] if units[at] == 1 else None
            for units in (total_units, age_units)
        )
        totals = Totals(table[:, 1], table[:, 2], total_weights, index_emphasis[at])
        compositions = Compositions(table[:, 3:-1], table[:, -1], age_weights)
        own = links[at] <= 0
        return Index(
            name=name,
            observed=Series(totals, compositions if fits_ages[at] == 1 else None),
            selectivity=curve(name, index_forms[at], index_rows[at]) if own else links[at] - 1,
            timing=None if months[at] == -1 else (months[at] - 1) / 12,
            has_age=between(first_ages[at], last_ages[at]),
            first_q=Parameter(q_guesses[at], has_q, *q_prior[:, at]),
            q_steps=Deviations(has_q_steps, *q_step_prior[:, at]),
        )

    return Problem(
        years=first_year + np.arange(years),
        ages=age,
        biology=Biology(
            m=m,
            fecundity=maturity if is_maturity_alone else maturity * weights[-2],
            spawning_time=spawning_time,
            january_weights=weights[-1],
        ),
        blocks=tuple(curve(f"block {at + 1}", forms[at], rows[at]) for at in range(blocks)),
        fleets=tuple(fleet(at) for at in range(fleets)),
        indices=tuple(index(at) for at in np.flatnonzero(is_used == 1)),
        recruitment=Recruitment(
            scaler=Parameter(scaler, has_scaler, *scaler_prior),
            is_scaler_recruits=scaler_flag == 1,
            steepness=Parameter(steepness, has_h, *h_prior),
            deviations=Deviations(has_recruits, recruit_emphasis, recruit_cv),
        ),
        first_year=FirstYear(
            guesses=n_guesses,
            deviations=Deviations(has_n, *n_prior),
            is_drawn_to_equilibrium=n_flag == 1,
        ),
        mean_f_ages=between(*f_ages),
        mean_f_weighting=("none", "numbers", "biomass")[weighting - 1],
        max_f=max_f,
        has_constants=has_constants,
        ignores_guesses=ignores_guesses == 1,
    )
