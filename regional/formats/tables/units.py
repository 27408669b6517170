"""Units as headers and titles spell them."""

import re
import unicodedata
from functools import lru_cache

_FOOT_M = 0.3048
_CUBED = r" ?(?:\^|\*\*)?[3³]"
# Each with its size in m³ or seconds, and its spellings.
_VOLUMES = {
    "m3": (1.0, rf"m{_CUBED}|m(?:â[3³]|&#179;|[?\ufffd])|cbm|mc|cubic[ _]?met(?:er|re)s?|kubikmetern?"),
    "l": (1e-3, rf"l|ltr|lit(?:er|re)[ns]?|dm{_CUBED}"),
    "ft3": (_FOOT_M**3, rf"ft(?:{_CUBED}|&#179;)|cubic[ _]?f(?:ee|oo)t|cu\.? ?ft\.?|kubikfu(?:ß|ss)"),
    "tm3": (1e3, rf"tm{_CUBED}|ml|megalit(?:er|re)s?"),
    "hm3": (1e6, rf"hm{_CUBED}"),
}
_TIMES = {
    "s": (1, r"se[ck]onde?|sekunde|se[ck]|s"),
    "min": (60, r"minute|min"),
    "h": (3600, r"hour|stunde|std|hr|h"),
    "d": (86400, r"day|tag|jour|d|j"),
}
_ABBREVIATIONS = {
    **dict.fromkeys(["cumec", "cumecs", "cms"], "m3/s"),
    **dict.fromkeys(["cfs", "cusec", "cusecs"], "ft3/s"),
    **dict.fromkeys(["lps", "ls"], "l/s"),
    "mld": "tm3/d",
}
DISCHARGE_M3S = {
    f"{volume}/{time}": m3 / seconds
    for volume, (m3, _) in _VOLUMES.items()
    for time, (seconds, _) in _TIMES.items()
}
AREA_KM2 = {
    **dict.fromkeys(["km2", "qkm", "sqkm"], 1.0),
    **dict.fromkeys(["mi2", "sqmi"], (5280 * _FOOT_M / 1000) ** 2),
    **dict.fromkeys(["ha", "hektar", "hectares"], 1e-2),
    "m2": 1e-6,
}
_LENGTHS = (
    *("m", "cm", "mm", "dm", "ft", "feet", "meter", "meters", "metre", "metres", "zentimeter", "inches"),
    *("müa", "müm", "münn", "münhn", "mnn", "mnhn", "m+nn", "m+nhn", "masl", "maod", "mahd", "moh"),
)
_OTHERS = (
    *("km", "°", "deg", "grad", "%", "°c", "degc", "mg/l", "μs/cm", "acres"),
    *("m3", "hm3", "miom3", "ft3", "ml", "acre-feet", "acre-ft", "acrefeet"),
)
_KNOWN = frozenset([*DISCHARGE_M3S, *AREA_KM2, *_LENGTHS, *_OTHERS])

_VOLUME = "|".join(spellings for _, spellings in _VOLUMES.values())
_TIME = "|".join(spellings for _, spellings in _TIMES.values())
_PER = r" ?/ ?\(?|[ _-](?:per|pro|par|je)[ _-]"
_INVERSE = r"\^?[-−⁻][1¹]"
_DISCHARGE = re.compile(
    rf"(?P<volume>{_VOLUME})(?:{_PER}|_|(?<=[3³])[ .p]?|[ .·*]*(?=[a-z]+{_INVERSE}))"
    rf"(?P<time>{_TIME})(?:{_INVERSE})?",
    re.IGNORECASE,
)
_OTHER_RATES = (
    rf"(?:[kcm]?m|km{_CUBED}|ft|in|gal|gallons?|acre[ -]?f(?:ee)?t|af|{_VOLUME})(?:{_PER})"
    rf"(?:{_TIME}|a|yr|year|jahr|month|monat)|mm[ _]d(?:ay)?(?:{_INVERSE})?|kcfs|cfsm|mgd|gpm"
)
_POWER_OF_TEN = r"(?:10\^?[-−]?\d|10[³⁶]|1[.,' ]?0+|0[.,]0*1|1e-?\d)"
# A scale before a unit, or an area after it, makes another unit of it.
_SCALE = (
    rf"(?:(?<=[\[(])|(?<=\b[ie]n )|[x×*] ?){_POWER_OF_TEN} ?[x×*·]? ?"
    r"|(?:tsd|tausend|thousands?|hundreds?|mio|million\w*)\.? (?:of )?"
)
_REST = (
    rf" ?[x×*/] ?{_POWER_OF_TEN}(?!\d)"
    rf"|(?:{_PER}|[ _·*.]*)(?:(?:km|mi)\^?[-−⁻]?[2²]|qkm|ha|sq\w* ?\w+|quadrat\w+)\)?"
)
_RATE = re.compile(
    rf"(?<![^\W\d_])(?<!/)(?:{_SCALE})?(?:{_DISCHARGE.pattern}|{_OTHER_RATES}|cumecs?|cusecs?|cfs|lps)"
    rf"(?:{_REST})?(?![^\W_]|/[a-z])",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_BREAKS = re.compile(r"[\s_,/]+(?:[ie]n[\s_]+)?")
_LONGEST_HEADER = 200


@lru_cache(maxsize=10_000)
def unit_key(text: str) -> str:
    """One spelling for many.

    >>> unit_key("[m³/s]"), unit_key("en m^3 s-1"), unit_key("cubic feet per second"), unit_key("m ü. A.")
    ('m3/s', 'm3/s', 'ft3/s', 'müa')
    """
    plain = re.sub(r"^[ie]n ", "", unicodedata.normalize("NFKC", text).lower().strip(" []()."))
    if rate := _DISCHARGE.fullmatch(plain):
        volume, time = (
            next(name for name, (_, spellings) in names.items() if re.fullmatch(spellings, rate[part]))
            for part, names in (("volume", _VOLUMES), ("time", _TIMES))
        )
        return f"{volume}/{time}"
    squeezed = re.sub(r"[\s^*._·\[\]()]", "", plain)
    return _ABBREVIATIONS.get(squeezed, squeezed)


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    return is_known_unit(text) or bool(re.fullmatch(r"\[.*\]", text))


def is_known_unit(text: str) -> bool:
    """Whether this is a unit of anything, as far as its spelling shows."""
    return unit_key(text) in _KNOWN or bool(_RATE.fullmatch(re.sub(r"^[ie]n (?=\D)", "", text.strip())))


def is_discharge_unit(unit: str) -> bool:
    """Whether values in this unit can be turned into m³/s."""
    return unit_key(unit) in DISCHARGE_M3S


def is_length(unit: str) -> bool:
    """Whether a unit is that of a water level."""
    return unit_key(unit) in _LENGTHS


def rates_in(text: str) -> list[re.Match[str]]:
    """Every amount per time that a text mentions, whether it is a discharge or not.

    >>> [rate[0] for rate in rates_in("Q in 1000 m³/s, Hq in l/(s km²), N in mm/d, on mm/dd/yyyy")]
    ['1000 m³/s', 'l/(s km²)', 'mm/d']
    """
    return list(_RATE.finditer(text))


def brackets_in(text: str) -> list[tuple[re.Match[str], str]]:
    """Each pair of brackets, and what stands in it."""
    return [(match, (match[1] or match[2] or "").strip()) for match in _BRACKETS.finditer(text)]


@lru_cache(maxsize=100_000)
def split_unit(header: str) -> tuple[str, str]:
    """A header without its unit, and the unit.

    >>> split_unit("HQ [l/s]"), split_unit("area_km2"), split_unit("Schruns (Litz)")
    (('HQ', 'l/s'), ('area', 'km2'), ('Schruns (Litz)', ''))
    >>> split_unit("Flow (cfs, daily mean)")
    ('Flow (, daily mean)', 'cfs')
    """
    if len(header) > _LONGEST_HEADER:
        return header, ""

    def without(match: re.Match[str]) -> str:
        return (header[: match.start()] + header[match.end() :]).strip()

    brackets, rates = brackets_in(header), rates_in(header)
    if len({unit_key(rate[0]) for rate in rates}) > 1:
        return header[: rates[0].start()], header[rates[0].start() :]
    for match, inside in brackets:
        is_one_phrase = not re.search("[,;:] ", inside)
        if is_one_phrase and (rates_in(inside) or re.search(r"/\(?(s|sec|d|day|h|a)\b", inside)):
            # A factor may follow the brackets.
            scale = re.match(rf" ?[x×*/] ?{_POWER_OF_TEN}", header[match.end() :])
            return without(match), inside + (scale[0] if scale else "")
    if rates:
        stem = re.sub(r"[\s_,/]+(?:[ie]n[\s_]*)?$", "", without(rates[0]))
        scale = re.search(rf"(?<=[\s_]){_POWER_OF_TEN}[\s_]$", header[: rates[0].start()])
        return stem, (scale[0] if scale else "") + rates[0][0]
    for match, inside in brackets:
        if unit_key(inside) in _KNOWN:
            return without(match), inside
    for match in _BREAKS.finditer(header, 1):
        if unit_key(header[match.end() :]) in _KNOWN:
            return header[: match.start()], header[match.end() :]
    return next(((without(match), inside) for match, inside in brackets if match[1]), (header, ""))
