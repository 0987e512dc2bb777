"""What each column of a table of inputs is for, from the many names that people give it."""

import re
from dataclasses import replace
from difflib import get_close_matches

from symunc.errors import SymuncError
from symunc.files.grid import HEADER_SEARCH, Grid, has_number
from symunc.files.headers import Header, read_header
from symunc.files.table import Table, table_under
from symunc.syntax.names import plain_characters, shown

# Where two columns could take a role, the name that comes first here wins.
_SYNONYMS = {
    "name": """symbol name variable var input inputname variablename quantityname parameter param
        inputquantity quantity id größe grandeur""",
    "value": """value estimate bestestimate estimatedvalue measuredvalue mean meanvalue nominal nominalvalue
        val average expectation xi x wert schätzwert messwert mittelwert valeur""",
    "standard": """standarduncertainty stduncertainty stdunc standardunc stdu ui uc standarderror stderr
        sem se standarddeviation stddev stdev std sd sigma σ standardunsicherheit
        standardmessunsicherheit""",
    "uncertainty": """uncertainty u unc uncert uncertainties absoluteuncertainty error err plusminus
        unsicherheit messunsicherheit incertitude""",
    "expanded": """expandeduncertainty expanded expandedunc uexp erweiterteunsicherheit
        erweitertemessunsicherheit""",
    "half_width": """halfwidth halfrange semirange semiwidth tolerance tol limit limits mpe a halbweite
        halbbreite toleranz""",
    "relative": "relativeuncertainty relativestandarduncertainty reluncertainty relunc urel ur relu rsd",
    "variance": "variance",
    "k": "k coveragefactor kfactor divisor erweiterungsfaktor kfaktor teiler",
    "level": "confidence confidencelevel levelofconfidence coverageprobability coverage level",
    "low": "low lower lowerlimit lowerbound min minimum",
    "high": "high upper upperlimit upperbound max maximum",
    "distribution": "distribution dist distr pdf probabilitydistribution distributiontype shape verteilung",
    "dof": "dof df degreesoffreedom degfreedom degf ν νi nu veff νeff freiheitsgrade",
    "unit": "unit units uom einheit unité",
    "uncertainty_unit": "uncertaintyunit uncertaintyunits uunit",
    "description": """description desc meaning source sourceofuncertainty label comment comments note notes
        remark remarks beschreibung quantity inputquantity name parameter""",
}
SPREADS = ("half_width", "standard", "uncertainty", "expanded", "relative", "variance")
NUMERIC_ROLES = ("value", *SPREADS, "k", "low", "high", "dof")
FAMILY_NAMES = {
    name: family
    for family, names in {
        "normal": "normal gaussian gauss norm n",
        "rectangular": "rectangular uniform rectangle rect r rechteck gleich",
        "triangular": "triangular triangle tri dreieck dreiecks",
        "arcsine": "arcsine arcsin ushaped ushape u",
        "student_t": "studentt student studentst t",
        "constant": "constant exact fixed const",
        "poisson": "poisson",
        "exponential": "exponential",
    }.items()
    for name in names.split()
}
_KEYS = {role: names.split() for role, names in _SYNONYMS.items()}
_ROLE_OF = {key: role for role, keys in reversed(_KEYS.items()) for key in keys}
_DEVIATIONS = ("standarddeviation", "stddev", "stdev", "std", "sd")
_EXPANDED = re.compile(r"U|[uU]_?95")
_STATED_K = re.compile(r"[ ,(\[]*\bk ?= ?([0-9]+(?:[.,][0-9]+)?) ?[)\]]?")
_STATED_LEVEL = re.compile(r"[0-9]{2}(?:[.,][0-9]+)? ?%|[2-9] ?(?:σ|sigma)")
_SYMBOL = re.compile(r",? (?:[uUkaxXν]|[uUxXν]_?i)$")
_OF_X = re.compile(r"(?<=[uU]) ?\((?:[xX]_?[iᵢ]?|value)\)")
_OF_Y = re.compile(r"[uU]_?[iᵢ]? ?\(y\)")  # a contribution to the output, which budgets list too
_ONE_SIGMA = re.compile(r" ?\( ?(?:1 ?(?:σ|sigma)|±|\+/-|abs\.?|absolute) ?\)")


def family_key(text: str) -> str:
    return re.sub(r"[\W_]|distribution|verteilung", "", plain_characters(text).lower())


def _header(text: str) -> Header:
    """Without a `(k=2)`, and without the symbol in "Standard uncertainty u(x)"."""
    plain = _OF_X.sub("", _ONE_SIGMA.sub("", _STATED_K.sub("", text[:300]))).strip()
    if _OF_Y.search(plain):
        return Header(text, "contribution", None)
    header = read_header("uncertainty" if plain in ("±", "+/-", "+-") else _SYMBOL.sub("", plain))
    return replace(header, text=text, label=_SYMBOL.sub("", header.label))


def input_table(grid: Grid) -> tuple[Table, dict[str, int]]:
    """The table, and the place of the column that has each role."""
    table = table_under(grid, _header_row(grid))
    table.headers = [_header(header.text) for header in table.headers]
    roles = _roles(table)
    _add_stated_k(table, roles)
    _refuse_unclear_columns(table, roles)
    return table, roles


def _header_row(grid: Grid) -> int:
    found = [{_ROLE_OF.get(_header(cell).key) for cell in row[:100]} for row in grid.rows[:HEADER_SEARCH]]
    for place, roles in enumerate(found):
        if (
            roles & {"value", "low"}
            and not has_number(grid.rows[place])
            and len(set(grid.rows[place]) - {""}) > 1
        ):
            return place
    place = max(range(len(found)), key=lambda each: len(found[each] - {None}))
    cells = ", ".join(shown(cell, 20) for cell in grid.rows[place][:8])
    raise grid.error(
        place,
        f"a table of inputs needs a header such as name,value,uncertainty. No value column is among {cells}.",
    )


def _keys(table: Table) -> list[str]:
    """U is an expanded uncertainty, unless it is only a u in a header that is all capitals."""
    capitals = all(header.label == header.label.upper() for header in table.headers)
    keys = [
        "expanded"
        if _EXPANDED.fullmatch(header.label) and (not capitals or header.key == "u95")
        else header.key
        for header in table.headers
    ]
    if "expanded" in map(_ROLE_OF.get, keys):
        return ["standarduncertainty" if key == "u" else key for key in keys]
    return keys


def _roles(table: Table) -> dict[str, int]:
    keys, roles = _keys(table), dict[str, int]()
    for role, synonyms in _KEYS.items():
        free = [place for place, key in enumerate(keys) if key in synonyms and place not in roles.values()]
        places = _without_relative_twin(table, sorted(free, key=lambda place: synonyms.index(keys[place])))
        if (
            len(places) > 1
            and role != "description"
            and (role in NUMERIC_ROLES or keys[places[0]] == keys[places[1]])
        ):
            a, b = (shown(table.headers[place].text) for place in places[:2])
            raise table.header_error(
                f"{a} and {b} both name the {role.replace('_', ' ')} column. Rename one."
            )
        if places:
            roles[role] = places[0]
    if "name" not in roles:
        roles["name"] = next(place for place, column in enumerate(table.columns) if any(column))
        if keys[roles["name"]]:
            raise table.header_error("a table of inputs needs a column called name.")
    for place in sorted(set(range(len(keys))).difference(roles.values())):
        # Under "type" may stand a distribution, or the GUM's A and B.
        if any(len(cell) > 3 and family_key(cell) in FAMILY_NAMES for cell in table.columns[place]):
            roles.setdefault("distribution", place)
    return roles


def _without_relative_twin(table: Table, places: list[int]) -> list[int]:
    """Budgets often show u beside u (%)."""
    return [place for place in places if table.headers[place].unit != "%"] or places


def _add_stated_k(table: Table, roles: dict[str, int]) -> None:
    """A header such as "U (k=2)" stands for a column of coverage factors."""
    for role in SPREADS:
        text = table.headers[roles[role]].text if role in roles else ""
        if stated := _STATED_K.search(text[:300]):
            if "k" in roles or (role == "standard" and stated[1] != "1"):
                raise table.header_error(
                    f"{shown(text)} contradicts or repeats the coverage factor. State it once."
                )
            if role != "standard":
                roles["k"] = len(table.columns)
                table.headers.append(Header(text, "k", None))
                table.columns.append((stated[1],) * len(table.rows))
        if level := _STATED_LEVEL.search(text[:300]):
            if "k" not in roles:
                raise table.header_error(f"{shown(text)} needs its coverage factor. Add a column k.")
            table.headers[roles[role]] = replace(_header(text.replace(level[0], "")), text=text)


def _refuse_unclear_columns(table: Table, roles: dict[str, int]) -> None:
    """An extra column is ignored, unless ignoring it may change an uncertainty."""
    values = table.columns[roles["value"]] if "value" in roles else ()
    is_certain = roles.keys().isdisjoint((*SPREADS, "low")) and not re.search(r"[±(]|\+/?-", " ".join(values))
    missing = [key for key, role in _ROLE_OF.items() if role not in roles and role != "description"]
    for place, header in enumerate(table.headers):
        if place in roles.values() or header.key in _ROLE_OF:
            continue
        if 3 < len(header.key) < 40 and (close := get_close_matches(header.key, missing, n=1, cutoff=0.85)):
            raise _unclear(
                table, header, f"Did you mean '{_ROLE_OF[close[0]]}'? If not, rename or remove it."
            )
        if is_certain and place > roles.get("value", 0) and has_number(list(table.columns[place])):
            raise _unclear(table, header, "If it holds the standard uncertainties, call it 'uncertainty'.")
        if header.key == "n" and "standard" in roles and table.headers[roles["standard"]].key in _DEVIATIONS:
            raise _unclear(
                table, header, "If the values are means of n readings, give s/√n as the uncertainty."
            )


def _unclear(table: Table, header: Header, mend: str) -> SymuncError:
    return table.header_error(f"it is not clear what the column {shown(header.text)} means. {mend}")
