"""What LaTeX calls the characters that pdflatex cannot read as they are."""

_LOWER = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega"
)
_UPPER = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma T Upsilon Phi X Psi Omega"


def _commands(letters: str, names: str) -> dict[str, str]:
    pairs = zip(letters, names.split(), strict=True)
    return {letter: f"\\{name}" if len(name) > 1 else rf"\mathrm{{{name}}}" for letter, name in pairs}


GREEK = {
    **_commands("αβγδεζηθικλμνξοπρςστυφχψω", _LOWER),
    **_commands("ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ", _UPPER),
    **_commands("\u00b5\u2126\u2206ϵϑϕϱϖ", "mu Omega Delta epsilon vartheta phi varrho varpi"),
}

# Mathematics-mode spellings. They serve in text too, since the basic text fonts lack these signs.
SIGNS = {
    **GREEK,
    **_commands(
        "±∓×·⋅÷≤≥≠≈≡∝∞∂∇", "pm mp times cdot cdot div le ge ne approx equiv propto infty partial nabla"
    ),
    **_commands(
        "→←↔⇒∈√∑∏∫ℓℏħ", "to leftarrow leftrightarrow Rightarrow in surd Sigma Pi smallint ell hbar hbar"
    ),
    **_commands("…•†‡~\\≪≫", "ldots bullet dagger ddagger sim backslash ll gg"),
    **{sign: sign for sign in "<>|"},
    **{sign: "\\" + sign for sign in "${}"},
    "−": "-",
    "^": r"{}^{\wedge}",
    "°": r"{}^{\circ}",
    "′": r"{}^{\prime}",
    "″": r"{}^{\prime\prime}",
    '"': r'\texttt{"}',
    "‰": r"{}^{0}\!/_{00}",
}

LETTERS = {
    **_commands("ßæÆœŒ", "ss ae AE oe OE"),
    **{letter: "\\" + name for letter, name in zip("øØłŁı", "oOlLi", strict=True)},
}

PUNCTUATION = {"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "„": ",,", "‐": "-", "‑": "-"}

# Combining mark: its command in text, and in mathematics.
ACCENTS = {
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0305": ("=", "bar"),
    "\u0306": ("u", "breve"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
    "\u030a": ("r", "mathring"),
    "\u030b": ("H", ""),
    "\u030c": ("v", "check"),
    "\u0327": ("c", ""),
}

SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "0123456789+-n", strict=True))
SUBSCRIPTS = dict(zip("₀₁₂₃₄₅₆₇₈₉₊₋", "0123456789+-", strict=True))
