"""The pages that write, which only `fishdb open` has: one module a subject.

Each has its `routes`, and a function `buttons(page)` that gives the links which it puts at the
top of a page, as (text, address). `page` is Flask's endpoint, such as `stocks.stock`.
"""

from fishdb.web.actions import (
    archives,
    datasets,
    importing,
    recording,
    reviewing,
    rows,
    running,
    standard_graphs,
    stocks,
    tasks,
    undoing,
)

ACTIONS = (
    archives,
    importing,
    recording,
    running,
    reviewing,
    standard_graphs,
    rows,
    datasets,
    undoing,
    stocks,
    tasks,
)
