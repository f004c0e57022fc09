"""What has been corrected in an estimator since an older version of it made a run."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from estimators.contract import Estimator


def corrections_since(estimator: "Estimator[Any]", made_by: int) -> list[str]:
    return [
        f"Corrected in {estimator.name} version {version}: {sentence}"
        for version, sentence in sorted(estimator.corrections.items())
        if made_by < version <= estimator.version
    ]
