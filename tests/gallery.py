"""Varied results for the typesetting tests."""

import sympy as sp

import symunc as su

CYLINDER = ("V = pi*L*(D/2)^2", {"L": "0.65 ± 0.0054", "D": "1.4 ± 0.0054"})
RHO = {("x", "y"): "rho"}


def cylinder():
    return su.Model(*CYLINDER, correlations={("L", "D"): "0.849"})


RESULTS = {
    "product": lambda: su.taylor("x*y", 2),
    "sine": lambda: su.gum("sin(x)", higher_order=True),
    "quotient": lambda: su.taylor("w = x*y/z", 2),
    "cylinder": lambda: su.taylor(cylinder(), 3),
    "exponential": lambda: su.series("a*exp(b)", 4),
    "parallel": lambda: su.taylor("R = R1*R2/(R1 + R2)", 2),
    "abstract": lambda: su.series("f(x, y)", 4),
    "composed": lambda: su.taylor("f(g(x)*y)", 2),
    "greek": lambda: su.gum("n = sin((alpha + δ_min)/2)/sin(alpha/2)"),
    "odd names": lambda: su.taylor("_x*x_ + x__y*x'' + a_b_c^2 + x1*x_1", 2),
    "unicode": lambda: su.gum("Größe = 温度*é + Ж*ΔT + µ*mu + x̄"),
    "mixed": lambda: su.taylor(su.Model(CYLINDER[0], {"L": "0.65 ± 0.0054", "D": "d ± 0.0054"}), 2),
    "own symbols": lambda: su.taylor(su.Model("x/y", {"x": "a ± s", "y": "b ± t"}, correlations=RHO), 2),
    "skewed": lambda: su.taylor(su.Model("ln(x)", {"x": "moments(mu, sigma, gamma, kappa)"}), 2),
    "copula": lambda: su.taylor(
        su.Model("x*y", {"x": "rectangular(a, w)", "y": "b ± s"}, correlations=RHO), 2
    ),
    "hypotenuse": lambda: su.taylor("r = sqrt(x^2 + y^2)", 3),
    "angle": lambda: su.taylor("phi = atan2(y, x)", 2),
    "power": lambda: su.taylor("x^y", 2),
    "kinks": lambda: su.gum("abs(x)*min(x, y) + if(x < y, x^2, y)"),
    "cases": lambda: su.gum(sp.Piecewise((sp.Symbol("x") ** 2, sp.Symbol("x") > 0), (0, True))),
    "closed form": lambda: su.exact(su.Model("max(x, y)", {"x": "a ± s", "y": "b ± t"})),
    "conditions": lambda: su.exact(su.Model("abs(x)", {"x": "rectangular(m, a)"})),
    "many digits": lambda: su.gum(su.Model("x", {"x": "1/3 ± 1e-35"}), digits=40),
    "units": lambda: su.gum(su.Model("R = k*l", {"k": "2 ± 0.1 Ω/µm", "l": "3 µm"})),
    "special": lambda: su.taylor("erf(x)*gamma(y)", 2),
    "orifice": lambda: su.gum("q = C*pi/4*d^2*sqrt(2*Delta_p*rho/(1 - (d/D)^4))"),
    "long sum": lambda: su.gum(" + ".join(f"c{i}*x{i}" for i in range(1, 13))),
    "long root": lambda: su.gum("y = sqrt(" + " + ".join(f"length_{i}" for i in "abcdefghijkl") + ")"),
    "nested": lambda: su.taylor("exp(-sin(cos(a*x + b))^2/(1 + ln(x)))", 1),
    "negative": lambda: su.series(su.Model("sin(x)", {"x": "0 ± 1.5"}), 4),
    "tiny": lambda: su.gum(su.Model("G = a*b", {"a": "6.6743e-211 ± 1.5e-215", "b": "1e-200"})),
    "outputs": lambda: su.gum(su.Model(["s = a + b", "p = a*b"], {"a": "1 ± 0.1", "b": "2 ± 0.3"})),
    "sympy": lambda: su.gum(sp.besselj(0, sp.Symbol("x"))),
    "implicit": lambda: su.gum(
        su.Model("E - e*sin(E) = M", {"e": "0.3 ± 0.01", "M": "1 ± 0.1"}, unknowns={"E": 1})
    ),
}
