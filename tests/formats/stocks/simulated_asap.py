"""Writes a whole ASAP 3 file of a simulated stock: two fleets, one with releases, and 3 indices."""

from pathlib import Path

import numpy as np

YEARS, AGES = np.arange(2001, 2016), np.arange(1, 6)
WEIGHTS = np.array([0.2, 0.6, 1.1, 1.7, 2.4])
MATURITY = np.array([0, 0.4, 0.9, 1, 1])
RELEASED, RELEASE_MORTALITY = np.array([0.8, 0.5, 0.2, 0.1, 0.1]), 0.25


def _curve(midpoint, width):
    rising = 1 / (1 + np.exp((midpoint - AGES) / width))
    return rising / rising.max()


def _yearly(row):
    return np.tile(row, (len(YEARS), 1))


def _rows(by_age=None, logistic=None):
    """A curve's rows of guess, phase, lambda and CV."""
    rows = np.tile([1.0, -1, 0, 1], (len(AGES) + 6, 1))
    if by_age:
        rows[: len(AGES), :2] = by_age
    if logistic:
        rows[len(AGES) : len(AGES) + 2] = logistic
    return rows


def sections(seed=1):
    """The file's numbers in order, under names by which a test can change them."""
    random = np.random.default_rng(seed)
    trawl = np.outer(np.linspace(0.15, 0.5, len(YEARS)), _curve(2.5, 0.5))
    hooks = np.outer(np.linspace(0.25, 0.1, len(YEARS)), _curve(1.8, 0.5))
    kept, dead = hooks * (1 - RELEASED), hooks * RELEASED * RELEASE_MORTALITY
    z = 0.2 + trawl + kept + dead
    n = _yearly(1000 * np.exp(-0.4 * (AGES - 1)))
    n[:, 0] *= random.lognormal(0, 0.4, len(YEARS))
    for year in range(1, len(YEARS)):
        alive = n[year - 1] * np.exp(-z[year - 1])
        n[year, 1:] = alive[:-1]
        n[year, -1] += alive[-1]

    def seen(values):
        return values * random.lognormal(0, 0.1, values.shape)

    def catch(f, weights):
        numbers = seen(f * n * (1 - np.exp(-z)) / z)
        return np.column_stack([numbers, numbers @ weights])

    def index(timing, weights):
        amounts = seen(0.01 * _curve(1.5, 0.5) * n * np.exp(-timing * z)) * weights
        cv, size = np.full(len(YEARS), 0.2), np.full(len(YEARS), 40)
        return np.column_stack([YEARS, amounts.sum(axis=1), cv, amounts, size])

    logistic = _rows(logistic=[[2, 2, 0, 1], [0.6, 2, 0, 1]])
    return {
        "sizes": [len(YEARS), YEARS[0], len(AGES), 2, 3, 3],
        "m": _yearly(np.full(len(AGES), 0.2)),
        "is fecundity": [0],
        "spawning time": [0.25],
        "maturity": _yearly(MATURITY),
        "weight matrices": [3],
        "weights": np.vstack([_yearly(WEIGHTS * share) for share in (1, 0.7, 0.9)]),
        "pointers": [1, 2, 1, 2, 1, 2, 3, 3],
        "blocks": [[1] * 8 + [2] * 7, [3] * 15],
        "forms": [2, 2, 1],
        "curves": np.vstack(
            [
                _rows(logistic=[[2, 2, 1, 0.5], [0.6, 2, 0, 1]]),
                logistic,
                _rows(by_age=[[0.3, 2], [0.6, 2], [0.9, 2], [1, -1], [1, -1]]),
            ]
        ),
        "fleet ages": [[1, 1], [5, 5]],
        "mean F": [3, 4, 1],
        "constants": [0],
        "release mortality": [0, RELEASE_MORTALITY],
        "catch": np.vstack([catch(trawl, WEIGHTS), catch(kept, WEIGHTS)]),
        "discards": np.vstack([catch(0 * dead, WEIGHTS), catch(dead, 0.7 * WEIGHTS)]),
        "released": np.vstack([_yearly(0 * RELEASED), _yearly(RELEASED)]),
        "index units": [[2, 1, 2], [2, 1, 2]],
        "index pointers": [1, 3, 1],
        "months": [4, 0, 7],
        "links": [-1, -1, -1],
        "index forms": [2, 2, 2],
        "index ages": [[1, 1, 1], [5, 5, 5]],
        "fit ages": [1, 1, 1],
        "used": [1, 1, 0],
        "index curves": np.vstack([logistic] * 3),
        "indices": np.vstack([index(0.25, 1), index(-1 / 12, 0.9 * WEIGHTS), index(0.5, 1)]),
        "phases": [1, 1, 1, 1, 1, -1, 1, -1],
        "recruit cv": [0.5] * 14 + [0.3],
        "lambdas": [1, 1, 1, 1, 1, 0, 1],
        "catch cv": _yearly([0.05, 0.15]),
        "discard cv": _yearly([0, 0.3]),
        "catch n": _yearly([80, 30]),
        "discard n": _yearly([0, 20]),
        "F penalties": [0, 0, 1, 1] * 2,
        "numbers penalty": [0, 1],
        "recruit lambda": [1],
        "q penalties": [0, 0, 0, 1, 1, 1] * 2,
        "curve penalties": [0, 1, 0, 1],
        "first year": [2, 900, 600, 400, 300, 200],
        "first F and q": [0.2, 0.2, 0.01, 0.01, 0.01],
        "last guesses": [1, 1000, 1, 5, 0],
    }


def write(name="simulated.dat", names=("Trawl", "Hooks", "Spring", "Winter", "Old"), **changed):
    """Writes the file. A keyword replaces the section of that name, with _ for a space."""
    found = sections() | {key.replace("_", " "): values for key, values in changed.items()}
    lines = ["# ASAP VERSION 3.0"]
    for title, values in found.items():
        lines += [f"# {title}", *(" ".join(f"{v:.6g}" for v in r) for r in np.atleast_2d(values))]
    lines += ["-23456", "###### FINIS ######", *(f"#${each}" for each in names)]
    Path(name).write_text("\n".join(lines) + "\n")
    return Path(name)
