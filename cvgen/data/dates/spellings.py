"""The ways in which one date is written, and the names that a column of dates goes by."""

import re
import unicodedata
from enum import Enum, auto
from functools import cache, lru_cache


class DateField(Enum):
    """What a header may say that its column holds: whole dates, or one part of them."""

    DATE = auto()
    YEAR = auto()
    QUARTER = auto()
    MONTH = auto()
    WEEK = auto()
    DAY = auto()
    HOUR = auto()
    MINUTE = auto()


# How month names start in English, German, French, Spanish, Portuguese, Italian, Dutch and the
# Scandinavian languages.
_MONTH_NAMES = (
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei|maj"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aou|ago", "sep|set", r"oct|okt|ott|out(?:ubro|\b)"),
    *("nov", r"dec|dez|dic|des(?:ember|\b)"),
)
_MONTH = rf"(?:{'|'.join(_MONTH_NAMES)})[a-z]{{0,7}}"
RUNNING_SEASONS = ["djfmamjjasondj"[month : month + 3] for month in range(12)]
_WHOLE_YEAR = r"jan[a-z]*(?: ?- ?| to )de[cz][a-z]*"
_SUM = (
    r"(?:(?:grand|sub|annual|yearly|year|full)[- ]?)?"
    r"(?:totals?|totaa?le?|sum|summe|gesamt|insgesamt|mean|average|avg\.?|annual|year|jahr"
    r"|jahressumme|(?:jahres)?durchschnitt|moyenne|annee|anno|jaar|ytd"
    rf"|{_WHOLE_YEAR})(?: (?:for|of))?(?: the)?(?: year)?"
)
_PIECES = {
    "YEAR": r"(?P<year>[12]\d{3})",
    "YY": r"(?P<year>[12]\d{3}|\d\d)",
    "NAME": rf"(?P<month>{_MONTH})",
    "RANGE": rf"(?!{_WHOLE_YEAR})(?:(?P<first>{_MONTH})\.?(?: ?[-/] ?| to )(?P<last>{_MONTH})\.?"
    rf"|(?P<initials>{'|'.join(RUNNING_SEASONS)}))",
    "DAY": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "TIME": r"(?:,?[ t:](?P<time>\d\d?(?::\d\d(?::[\d.]+)?)?(?: ?[ap]m)?)"
    r" ?(?:z|utc|gmt|(?P<offset>[-+]\d\d?:?(?:\d\d)?))?)?",
    "NTH": r"(?P<season>[1-4]|iv|i{1,3}|first|second|third|fourth)(?:st|nd|rd|th|er|e|eme|o)?",
    "QUARTER": r"(?:q|qtr|qu|quart(?:er|al)?|[kt]|kw|kv(?:artal)?|kwartaal|trim(?:estre)?|vj)",
    "SUM": _SUM,
    "MARK": r"(?:(?P<point>[.,])|[-/:_ ]) ?",
    "_": r"[-/.,:_ ']{0,2}",
}
_SPELLINGS = {
    "quarter": (
        r"(?:fy ?)?YY_QUARTER_0?(?P<season>[1-4])",
        r"YEAR[-/]\d\d_QUARTER_(?P<season>[1-4])",
        r"QUARTER_(?P<season>[1-4])_(?:fy ?)?YY",
        r"NTH_QUARTER(?: de| of)?_YY",
        r"YEAR[. ]+(?P<season>[1-4])/4",
        r"YEAR_NTH_QUARTER\.?",
        r"YEAR_[qt]?(?P<season>iv|i{1,3})\.?",
        r"q?(?P<season>iv|i{1,3})_YEAR",
        r"YEAR ?[年년] ?第?(?P<season>[1-4])(?:季度?|四半期|분기)",
    ),
    "half": (r"YEAR_(?:[hs]|half|hj)_0?(?P<season>[12])", r"[hs](?P<season>[12])_YEAR"),
    "month": (
        r"YEAR_mm?(?P<month>0?[1-9]|1[0-2])",
        r"m(?P<month>0?[1-9]|1[0-2])[-/ ]YEAR",
        r"NAME(?: de| qtr| quarter)?_YY",
        r"YY_NAME\.?",
        r"YEAR ?年 ?(?P<month>0?[1-9]|1[0-2])月",
    ),
    "range": (r"YEAR_RANGE", r"RANGE_YY"),
    "numbered": (
        r"YEARMARK(?P<season>0?[1-9]|1[0-2])",
        r"YEAR\((?P<season>0?[1-9]|1[0-2])\)",
        r"YEAR(?P<season>0[1-9]|1[0-2]|[1-4])",
        r"(?P<season>0?[1-9]|1[0-2])[-/.]YEAR",
    ),
    "week": (r"YEAR_(?:w|wk|week)_(?P<week>\d\d?)", r"(?:w|wk|week)_(?P<week>\d\d?)[-/, ]+YEAR"),
    "day": (
        r"YEAR[-/.年년] ?(?P<month>\d\d?)[-/.月월] ?DAY[.日일]?TIME",
        r"YEAR(?P<month>[01]\d)(?P<day>[0-3]\d)TIME",
        r"YEAR(?P<month>[01]\d)(?P<day>[0-3]\d)[t:]?(?P<time>[0-2]\d(?:[0-5]\d){0,2})",
        r"(?:[a-z]{3,9},? )?DAY_NAME_YYTIME",
        r"(?:[a-z]{3,9},? )?NAME_DAY(?:,? |[-/])YYTIME",
        r"YEAR[- ]NAME[- ]DAYTIME",
    ),
    "either": (r"DAY[-/.] ?(?P<month>\d\d?)[-/.] ?YYTIME",),
    "year": (r"YEAR(?:\.0+|_jj00|_a0?1|年)?", r"(?:yr|fy|cy) ?YEAR"),
    "fraction": (r"YEAR(?:[.,](?P<fraction>\d+))?",),
    # The row that sums up a year stands as its thirteenth month or its fifth quarter.
    "total": (r"YEAR(?:-?13|_m(?:13|00?)|_q0?[05]|_s03|_SUM)", r"SUM_YEAR"),
    "fiscal": (r"(?:fy ?)?YEAR[-/](?:\d\d)?(?P<following>\d\d)",),
}
KINDS = tuple(_SPELLINGS)
_LONGEST_DATE = 60  # characters; longer text is not tried as a date, a season or a header of dates
_ORDINALS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "first": 1, "second": 2, "third": 3, "fourth": 4}
# What follows a date: a mark for a provisional figure, a footnote, or the date again as a code.
_MARK = re.compile(r" ?\([a-z][-a-z. ]{0,14}\)| ?(\*+|\.{2,}|\[[^\]]+\]|(?<=\d) ?[pr]| \d\))$")
_SPAN = re.compile(r"(?=.{7})(.*\d{4}.*?)(?: - | to |(?<=-\d\d)/)(?=.{7}).*\d{4}.*")
_YEAR = re.compile(r"(1[5-9]|2[01])\d\d(\.0+)?")
_WHEN = r"(?:[12]\d{3}(?:[-/]\d+)?|[qh][1-4]|\d\d?[- ]months?)"
_TOTAL = re.compile(rf"(?:{_WHEN}\W+)*{_SUM}(?:\W+{_WHEN})*\W?")

_COLUMN_NAMES = {
    DateField.DATE: r"(obs\w*|ref|reference|calendar|decimal)? ?(dat(e|es|um|a|o)|fecha"
    r"|date ?time|ds|time( ?(period|stamp))?|zeit(raum)?|tid|period(e|en|o)?"
    r"|year ?month|yyyymm(dd)?)",
    DateField.YEAR: r"(fiscal |calendar )?years?|yr|yyyy|jahr|annee|anno|ano|jaar|ar|rok",
    DateField.QUARTER: r"quarter|qtr|quartal|trimestre|kwartaal|kvartal|qdate|date ?q|yq|tq",
    DateField.MONTH: r"month|mon?|mm|monat|mois|mese?|maand|manad|mdate|date ?m|ym",
    DateField.WEEK: r"week|wk|woche|semaine|semana|wdate",
    DateField.DAY: r"day|dd|dy|tag|jour|dia|giorno|dag|doy|yday|day ?of ?(the )?year|julian( day)?",
    DateField.HOUR: r"hour( ?(ending|beginning|of day))?|hr( end)?|hh|he|stunde|heure|hora|ora|uur"
    r"|(settlement|trading) ?period",
    DateField.MINUTE: r"minute",
}
# The names of columns that tell series apart, that describe a series, and that remark on a value.
# Forecasting packages reserve the first for keys, and the others are hints.
SERIES_ID = re.compile(r"(unique|item|series)[_ ]?id", re.IGNORECASE)
KEY_NAME = re.compile(
    rf"{SERIES_ID.pattern}|(.*[ _])?(id|key|series|variable|item|name|country|geo|ticker|symbol)",
    re.IGNORECASE,
)
CODE_NAME = re.compile(r"(\b|_)(id|code|decimals|order|mult|coordinate)$", re.IGNORECASE)
REMARK = re.compile(r"flag|status|note|symbol|comment|remark|conf|terminated", re.IGNORECASE)


def plain_text(text: str) -> str:
    """Lower case, without accents, typographic dashes, extra spaces or remarks.

    Of a span from one date to another, only the start is kept.
    """
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", re.sub("[‐-―−]", "-", text))
        bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
        text = unicodedata.normalize("NFC", bare)
    plain = _MARK.sub("", " ".join(text.lower().split()).lstrip("'"))
    return span[1] if len(plain) <= _LONGEST_DATE and (span := _SPAN.fullmatch(plain)) else plain


@cache
def _patterns(kind: str) -> list[re.Pattern[str]]:
    """The spellings of a kind of date, with each piece in capitals written out."""
    return [
        re.compile(re.sub("|".join(_PIECES), lambda piece: _PIECES[piece[0]], spelling))
        for spelling in _SPELLINGS[kind]
    ]


def fields_of(kind: str, plain: str) -> dict[str, str]:
    """The parts of a `plain_text` that is a date of the given kind, else nothing."""
    for pattern in _patterns(kind):
        if match := pattern.fullmatch(plain):
            fields = match.groupdict("")
            if kind != "fiscal" or int(fields["following"]) == (int(fields["year"]) + 1) % 100:
                return fields
    return {}


@lru_cache(maxsize=4096)
def is_date(text: str) -> bool:
    """Whether the text can be a date. Plain numbers such as 1985 and 1985.25 can."""
    if len(text) > _LONGEST_DATE or not re.search(r"\d\d", text):
        return False
    plain = plain_text(text)
    return any(fields_of(kind, plain) for kind in KINDS)


@lru_cache(maxsize=4096)
def is_year(cell: str) -> bool:
    """Whether a cell is a year, perhaps marked as provisional."""
    return len(cell) < _LONGEST_DATE and _YEAR.fullmatch(plain_text(cell)) is not None


def year_of(cell: str) -> int | None:
    """The year in 1985 or FY1985, or the first of the two in 1985/86."""
    if is_year(cell):
        return int(plain_text(cell)[:4])
    plain = plain_text(cell[:_LONGEST_DATE])
    fields = fields_of("fiscal", plain) or (plain[:1].isalpha() and fields_of("year", plain))
    return int(fields["year"]) if fields else None


@lru_cache(maxsize=4096)
def is_total(text: str) -> bool:
    """Whether a label such as ``Total 1985`` says that its row or column sums up others."""
    return len(text) < _LONGEST_DATE and _TOTAL.fullmatch(plain_text(text)) is not None


def month_number(text: str) -> int:
    """The number of a month, from its digits or its plain name."""
    if text.isdigit():
        return int(text)
    return next(i for i, names in enumerate(_MONTH_NAMES, 1) if re.match(names, text))


def season_number(fields: dict[str, str]) -> int:
    """The number of the quarter, the half or the month, of which a range has its middle one."""
    if fields.get("initials"):
        return RUNNING_SEASONS.index(fields["initials"]) + 1
    if fields.get("first"):
        return month_number(fields["first"]) % 12 + 1
    if "month" in fields:
        return month_number(fields["month"])
    season = fields.get("season", "1")
    return _ORDINALS.get(season) or int(season)


@lru_cache(maxsize=4096)
def season_of(text: str) -> tuple[str, int] | None:
    """The kind and the number of a season named without its year, such as ``Q1`` or ``Jan``."""
    if 0 < len(text) < _LONGEST_DATE and not text.isdigit():
        plain = f"2000 {plain_text(text)}"
        for kind in ("quarter", "half", "month", "range"):
            if fields := fields_of(kind, plain):
                return kind, season_number(fields)
    return None


@lru_cache(maxsize=4096)
def date_hint(name: str) -> DateField | None:
    """What a header suggests that its column holds. Only the values can confirm it."""
    plain = " ".join(re.sub(r"[_.#-]", " ", plain_text(name[:_LONGEST_DATE])).split())
    return next((part for part, names in _COLUMN_NAMES.items() if re.fullmatch(names, plain)), None)
