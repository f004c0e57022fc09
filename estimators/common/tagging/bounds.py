"""A fit's remarks, where ending on a bound may be what was asked for."""

from estimators.common.fitting import Fit
from estimators.result import Result


def warn_of_fit(fit: Fit, result: Result, is_bound_meant: bool, subject: str = "The fit") -> None:
    remarks = Result()
    fit.warn(remarks, subject)
    for remark in remarks.warnings:
        is_note = remark.level == "note" or (remark.code == "at-bound" and is_bound_meant)
        (result.note if is_note else result.warn)(*remark)
