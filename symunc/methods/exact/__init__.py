"""Exact moments in closed form, by rules that compose.

From the top down:

- `method` is the public function, and words every failure.
- `structure` splits sums and products of independent parts, and `leaves` handles what remains.
- `cases` branches on the signs of symbolic parameters, and `regions` on those of the inputs.
- `expectation` finds the rule for each term: `gaussian`, or `marginal` with `integrals` and `primitives`.
- `last_resort` asks SymPy's integrator, in a process that can be stopped.
- `form`, `expansion`, `kinks` and `facts` are the algebra, and `tidy` and `digits` write the answer.
"""

from symunc.methods.exact.method import exact

__all__ = ["exact"]
