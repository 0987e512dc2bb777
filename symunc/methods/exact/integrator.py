"""A script that integrates one expression and checks the answer numerically. `last_resort` runs it.

It imports nothing of symunc, so that it starts as fast as SymPy does.
"""

import faulthandler
import pickle
import sys
from typing import Any

import mpmath
import sympy as sp

_UNEVALUATED = (sp.Integral, sp.Limit, sp.AccumBounds, sp.RootSum, sp.Piecewise, sp.meijerg)
_NOT_REAL = (sp.exp_polar, sp.polar_lift, sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo)
_TOLERANCE = 1e-9

Piece = tuple[sp.Expr, sp.Expr, sp.Expr]


def verified_integral(
    pieces: list[Piece], x: sp.Symbol, landmarks: list[sp.Expr], trials: list[dict[sp.Symbol, sp.Expr]]
) -> sp.Expr | None:
    """SymPy's integrator is sometimes wrong, as across a branch cut, so each trial has to confirm it."""
    total = sp.Add(*(sp.integrate(integrand, (x, low, high)) for integrand, low, high in pieces))
    usable = not total.has(*_UNEVALUATED, *_NOT_REAL)
    return total if usable and all(_agrees(total, pieces, x, landmarks, trial) for trial in trials) else None


def _agrees(total: sp.Expr, pieces: list[Piece], x: sp.Symbol, landmarks: list[sp.Expr], trial: Any) -> bool:
    claimed = total.xreplace(trial).evalf(20, maxn=500)
    if not (claimed.is_Number and claimed.is_finite):
        return False
    value, size = mpmath.mpf(0), mpmath.mpf(0)
    for integrand, *ends in pieces:
        low, high, *inner = (point.xreplace(trial).evalf(mpmath.mp.dps) for point in (*ends, *landmarks))
        points = [mpmath.mpf(p) for p in (low, *sorted(p for p in inner if low < p < high), high)]
        function = mpmath.memoize(sp.lambdify(x, integrand.xreplace(trial), "mpmath"))
        value += mpmath.quad(function, points, maxdegree=5)
        size += mpmath.quad(lambda t, function=function: abs(function(t)), points, maxdegree=2)
    return bool(abs(value - mpmath.mpf(claimed)) <= _TOLERANCE * size)


if __name__ == "__main__":
    # Should the caller be killed, this process still ends in time.
    faulthandler.dump_traceback_later(float(sys.argv[1]), exit=True)
    mpmath.mp.dps = 30
    pickle.dump(verified_integral(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
