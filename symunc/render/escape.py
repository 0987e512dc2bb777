"""Keeps a user's text as text in LaTeX, Markdown, HTML, terminals and spreadsheets.

The LaTeX needs no font beyond Computer Modern. A character that these fonts lack is
written as its code point, `[U+6E29]`, which `with_unicode` turns back for a browser.
"""

import html
import re
import unicodedata

from symunc.render.characters import ACCENTS, LETTERS, PUNCTUATION, SIGNS, SUBSCRIPTS, SUPERSCRIPTS

_SCRIPTS = f"[{''.join(SUPERSCRIPTS)}]+|[{''.join(SUBSCRIPTS)}]+"
_PLAIN = r"[A-Za-z0-9 .,:;!?()\[\]/*+=@'-]"
_CLUSTER = re.compile(rf"(?:{_PLAIN}(?![\u0300-\u036f]))+|{_SCRIPTS}|.[\u0300-\u036f]*", re.DOTALL)
_PLAIN_RUN = re.compile(f"{_PLAIN}+")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def terminal_text(text: str) -> str:
    """One line, with the control characters that could move or recolour a terminal spelt out."""
    text = re.sub(r"\r?\n|[\t\u2028\u2029]", " ", text)
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def html_text(text: str) -> str:
    # A notebook looks for mathematics between dollar signs, but not across elements.
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(terminal_text(text)))


def markdown_text(text: str) -> str:
    text = re.sub(r"[\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", terminal_text(text))
    # Some notebooks read \[ and \] as the ends of an equation.
    text = html.escape(text, quote=False).replace(r"\[", "&#91;").replace(r"\]", "&#93;")
    # MathJax runs after Markdown has removed the escapes, so it needs elements, as in HTML.
    text = re.sub(r"\\[$\\]", r"<span>\g<0></span>", text)
    return re.sub(r"^(\d*)([-+.)])(?= )", r"\1\\\2", text)


def csv_text(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    text = terminal_text(text)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return "'" + text if is_formula else text


def latex_text(text: str) -> str:
    """`text` for LaTeX's text mode."""
    return "".join(_in_text(cluster) for cluster in _clusters(text))


def latex_math_text(text: str, font: str = "text") -> str:
    """`text` for use inside a formula, in a form that KaTeX and MathJax read too."""
    return "".join(_in_math(cluster, font) for cluster in _clusters(text))


def with_unicode(latex: str) -> str:
    """Put back the characters that were written as code points for pdflatex."""
    return re.sub(r"\\text\{\[U\+([0-9A-F]{4,5})\]\}", _character_of, latex)


def _character_of(match: re.Match[str]) -> str:
    character = chr(int(match[1], 16))
    return rf"\text{{{character}}}" if character.isprintable() and not character.isascii() else match[0]


def _clusters(text: str) -> list[str]:
    text = re.sub(r"\s", " ", terminal_text(text))
    return _CLUSTER.findall(unicodedata.normalize("NFC", text))


def _sign(cluster: str) -> str | None:
    for marker, digits in (("^", SUPERSCRIPTS), ("_", SUBSCRIPTS)):
        if cluster[0] in digits:
            return f"{{}}{marker}{{{''.join(digits[character] for character in cluster)}}}"
    return SIGNS.get(cluster)


def _simpler(cluster: str) -> str | None:
    """A compatible spelling, such as °C for ℃, where there is one."""
    folded = unicodedata.normalize("NFKC", cluster).replace("\u2044", "/")
    return folded if folded != cluster else None


def _code_points(cluster: str) -> list[str]:
    return [f"[U+{ord(character):04X}]" for character in cluster]


def _in_text(cluster: str) -> str:
    if _PLAIN_RUN.fullmatch(cluster):
        return cluster.replace("--", "-{}-").replace("[", "{[}")
    if cluster in "#%&_":
        return "\\" + cluster
    if cluster == "\u00b5":
        return r"\textmu{}"
    if sign := _sign(cluster):
        return rf"\ensuremath{{{sign}}}"
    if cluster in LETTERS or cluster in PUNCTUATION or cluster == "`":
        return f"{{{LETTERS.get(cluster) or PUNCTUATION.get(cluster, cluster)}}}"
    base, *marks = list(unicodedata.normalize("NFD", cluster))
    if marks and all(mark in ACCENTS for mark in marks) and base.isascii() and base.isalpha():
        body = r"\i" if base == "i" else base
        for mark in marks:
            body = f"\\{ACCENTS[mark][0]}{{{body}}}"
        return body
    if _math_accented(cluster, "mathrm"):
        return rf"\ensuremath{{{_math_accented(cluster, 'mathrm')}}}"
    if folded := _simpler(cluster):
        return latex_text(folded)
    return "".join(rf"{{{point}}}\allowbreak{{}}" for point in _code_points(cluster))


def _math_accented(cluster: str, font: str) -> str | None:
    base, *marks = list(unicodedata.normalize("NFD", cluster))
    if not marks or not all(mark in ACCENTS and ACCENTS[mark][1] for mark in marks):
        return None
    if not (base in SIGNS or (base.isascii() and base.isalpha())):
        return None
    body = SIGNS.get(base) or (base if font == "mathit" else rf"\mathrm{{{base}}}")
    for mark in marks:
        body = f"\\{ACCENTS[mark][1]}{{{body}}}"
    return body


def _in_math(cluster: str, font: str) -> str:
    if _PLAIN_RUN.fullmatch(cluster):
        return f"\\{font if cluster.isalnum() else 'text'}{{{cluster}}}"
    if cluster in "#%&_":
        return "\\" + cluster
    if sign := _sign(cluster) or _math_accented(cluster, font):
        return f"{{{sign}}}"
    if cluster in LETTERS or cluster in PUNCTUATION or cluster == "`":
        return rf"\text{{{PUNCTUATION.get(cluster, cluster)}}}".replace("`", "'")
    if folded := _simpler(cluster):
        return latex_math_text(folded, font)
    return "".join(rf"\text{{{point}}}" for point in _code_points(cluster))
