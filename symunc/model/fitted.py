"""The parts that `least_squares` writes into a model, which messages must not quote.

They are known by their spelling, since that is all that a link or a saved file keeps.
"""

import re
from collections.abc import Collection

_POINT = re.compile(r"_fit_*\[")
_WORKING_ARRAY = re.compile(r"(?:^|\.)(?:c|sigma)_\w+\[|_data_*\[")
_ESTIMATOR = re.compile(r"= sum\(c_\w+\*\w+_fit|sum\((?=.*theta\w*\[).*_fit.*\) = 0")


def working_arrays(leaves: Collection[str]) -> set[str]:
    """The exact weights and controls of the fits among a quantity's inputs."""
    return set(filter(_WORKING_ARRAY.search, leaves)) if any(map(_POINT.search, leaves)) else set()


def fitted_points(leaves: Collection[str]) -> set[str]:
    return set(filter(_POINT.search, leaves)) if working_arrays(leaves) else set()


def is_estimator(source: str) -> bool:
    """Whether an equation gives a fit's parameters, outright or as its normal equations."""
    return bool(_ESTIMATOR.search(source))
