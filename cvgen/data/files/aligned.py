"""Splits text that is set out with spaces.

Where the rows are complete, the order of their words gives the columns. A word's place on the line
counts only in a table that is padded, for a row that lacks some cells and for the header.
"""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from cvgen.data.dates.source import NEARLY_ALL
from cvgen.data.dates.spellings import REMARK, date_hint, is_date, season_of
from cvgen.data.files.cells import MAX_ROWS, Loose, require_size, require_width
from cvgen.data.files.numbers import is_missing, is_number

# In fixed-width output a wide negative number, or the stars of an overflow, touch the cell before.
_WORD = re.compile(
    r'"(?:[^"]|"")*"(?!\S)|(?:-?\d*\.\d+|\d{4})(?=-\d*\.\d)|-?[\d.]{1,20}(?=\*{3})|\*{3,}|[^ ]+'
)
_TOP_PROBE = 100  # lines among which the header is looked for
_PROBE, _WORDS_PROBE = 300, 30  # lines, and words of a line
_FEW_ROWS = 12  # among fewer, the titles may outnumber the padded rows
_COLUMN_SHARE = 0.25  # of the rows must fill a place on the line, for it to lie in a column
_ALIGNED_SHARE = 0.7  # of the rows must keep to the columns
_NAME = re.compile(r"[^\W\d]|.* [^\W\d]{3}")
_RUNS_ON = re.compile(r"[A-Za-z]+ [a-z]{3,}|\d\. [A-Za-z]+")  # as in Total retail, or 1. Quartal


class Word(NamedTuple):
    """A word and its place on the line."""

    text: str
    start: int
    end: int


def words_of(line: str) -> list[Word]:
    """The words of a line. Text in quotes is one word."""
    return [Word(found[0], *found.span()) for found in _WORD.finditer(line)]


def is_value(word: Word) -> bool:
    """Whether a word is a number or stands for a missing one."""
    return is_number(word.text) or (len(word.text) > 1 and is_missing(word.text))


def is_numeric(words: list[Word]) -> bool:
    """Whether a line is more like a row of data than a title or a header."""
    figures = sum(word.text[-1].isdigit() or is_value(word) for word in islice(words, _WORDS_PROBE))
    return 2 * figures >= min(len(words), _WORDS_PROBE) and any(map(is_value, words))


def are_names(words: list[Word]) -> bool:
    """Whether the numbers in a line are only parts of names, as in ``Zone 1   Zone 2``."""
    phrases = phrases_of(words)
    return len(phrases) > 1 and all(_NAME.match(" ".join(w.text for w in p)) for p in phrases)


def phrases_of(words: list[Word], inked: set[int] | None = None) -> list[list[Word]]:
    """The runs of words that are one space apart, and that no gap between columns parts.

    `inked` are the places on the line where some row of data has a character.
    """
    phrases = [words[:1]]
    for before, word in pairwise(words):
        joined = (
            inked is None or before.end in inked or _RUNS_ON.fullmatch(f"{before.text} {word.text}")
        )
        if before.end + 1 < word.start or not joined:
            phrases.append([])
        phrases[-1].append(word)
    return phrases


def with_labels_whole(words: list[Word], inked: set[int]) -> list[Word]:
    """The words of a row, with those of one label or one date joined."""
    joined = []
    for phrase in phrases_of(words, inked):
        text = " ".join(word.text for word in phrase)
        values = any(is_value(w) and not w.text.isdecimal() for w in phrase)
        label = season_of(text) or (text[0].isalpha() and not values)
        whole = len(phrase) > 1 and (label or (re.search("[a-zA-Z]", text) and is_date(text)))
        joined += [Word(text, phrase[0].start, phrase[-1].end)] if whole else phrase
    return joined


Span = tuple[int, int]


def split_aligned(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    """The number and the cells of each line. A comment above the data may be its header."""
    require_width(len(max(lines, key=len).split(maxsplit=MAX_ROWS)))
    require_size(0, sum(len(line.split()) for line in lines))
    spans, usual, inked = _measure(lines)
    count, started = len(spans) or usual, False
    for number, line in enumerate(lines, 1):
        comment = line.startswith("#")
        words = words_of(" " + line[1:] if comment else line)
        if not words or (comment and (started or is_numeric(words))):
            continue
        # pandas prints the name of the dates on a line of its own.
        set_out = (line.startswith(" ") and inked) or "  " in line.rstrip() or date_hint(line)
        own = spans if set_out else []
        cells = with_labels_whole(words, inked) if set_out else words
        data = is_numeric(cells) or (len(cells) >= usual and is_number(cells[-1].text))
        if data and not comment and (started or not are_names(words)):
            started |= len(cells) == usual and bool(set_out or not inked)
            yield number, _data_cells(cells, own, count)
        elif line.startswith(" ") and not set_out and REMARK.search(words[-1].text):
            yield number, ["", *(word.text for word in words)]  # the first column has no name
        else:
            yield number, _text_cells(words, own, count)


def _measure(lines: list[str]) -> tuple[list[Span], int, set[int]]:
    """The columns, the usual number of cells in a row, and the places that the rows fill.

    The last are none unless the rows are padded, so that a place on the line has a meaning.
    """
    probe = [
        words_of(line) for line in lines[:: len(lines) // _PROBE | 1] if not line.startswith("#")
    ]
    probe = [words for words in probe if any(is_number(word.text) for word in words)]
    padded = [words for words in probe if _is_padded_data(words)]
    inked: set[int] = set()
    if 2 * len(padded) > len(probe) or len(probe) < _FEW_ROWS:
        probe = padded or probe
        inked = {at for words in padded for w in words for at in range(w.start, w.end)}
    if inked and _labels_span_gaps(probe, inked, lines[:_TOP_PROBE]):
        inked = set(range(max(map(len, lines))))
    probe = [with_labels_whole(words, inked) for words in probe]
    usual = max(Counter(map(len, probe)).items(), key=lambda c: c[::-1], default=(0, 0))[0]
    rows = [words for words in probe if len(words) == usual or is_numeric(words)]
    spans = [] if _is_ragged([words for words in rows if len(words) == usual]) else _columns(rows)
    if len(spans) > max(map(len, rows), default=0):
        # No row fills all of these columns, so a header must show that there are so many.
        names = (len(phrases_of(words_of(line))) for line in lines[:_TOP_PROBE])
        spans = spans if len(spans) in names else []
    # Between single spaces, some words line up by chance.
    return spans if inked or len(spans) == usual else [], usual, inked


def _is_padded_data(words: list[Word]) -> bool:
    numeric = any(is_number(word.text) for word in words)
    return numeric and len(phrases_of(words)) > 1 and not are_names(words)


def _labels_span_gaps(rows: list[list[Word]], inked: set[int], top: list[str]) -> bool:
    """Whether the table is more regular if no single space parts a label, wherever it stands."""
    everywhere = set(range(max(inked) + 1))
    (parted, regular), (joined, more_regular) = (
        Counter(len(with_labels_whole(words, places)) for words in rows).most_common(1)[0]
        for places in (inked, everywhere)
    )
    if more_regular != regular or parted == joined:
        return more_regular > regular
    # A header has a name for each joined label, unless it has a word for each of their words.
    shape = [len(phrase) for phrase in phrases_of(rows[len(rows) // 2])]
    headers = [words for words in map(words_of, top) if words and not _is_padded_data(words)]
    shapes = [[len(phrase) for phrase in phrases_of(words)] for words in headers]
    fitting = [own for own in shapes if len(own) == joined]
    return bool(fitting) and not any(sum(own) == parted and own[0] >= shape[0] for own in fitting)


def _is_ragged(rows: list[list[Word]]) -> bool:
    """Whether one same gap parts all words, so that wider words push the later ones along."""
    gaps = Counter(b.start - a.end for words in rows for a, b in pairwise(words))
    if not gaps or max(gaps.values()) < NEARLY_ALL * gaps.total():
        return False
    return any(
        len({word.start for word in column}) > 1 and len({word.end for word in column}) > 1
        for column in zip(*rows, strict=True)
    )


def _columns(rows: list[list[Word]]) -> list[Span]:
    """The stretches of the line that the rows fill, if nearly all keep to them."""
    rows = [[word for word in words if word.text.strip("*")] for words in rows]
    filled = np.zeros(max((word.end for words in rows for word in words), default=0) + 1)
    for word in (word for words in rows for word in words):
        filled[word.start : word.end] += 1
    edges = np.flatnonzero(np.diff(filled > _COLUMN_SHARE * len(rows), prepend=False)).tolist()
    spans = list(zip(edges[::2], edges[1::2], strict=True))
    for words in rows:  # a series that starts late fills few rows
        alone = [word for word in words if not _under(word, spans)]
        if alone and _places([word for word in words if _under(word, spans)], spans):
            found = [(word.start, word.end) for word in alone if is_number(word.text)]
            spans = sorted([*spans, *found]) if 2 * len(alone) <= len(words) > 2 else spans
    kept = sum(_places(words, spans) is not None for words in rows)
    return spans if kept >= _ALIGNED_SHARE * len(rows) else []


def _under(word: Word, spans: list[Span]) -> list[int]:
    """The columns that a word overlaps, the most first."""
    shared = {}
    for j in range(bisect_right(spans, word.start, key=lambda span: span[1]), len(spans)):
        if spans[j][0] >= word.end:
            break
        shared[j] = min(word.end, spans[j][1]) - max(word.start, spans[j][0])
    return sorted(shared, key=lambda j: -shared[j])


def _places(words: list[Word], spans: list[Span]) -> list[int] | None:
    """The column of each word of a row, if each number has one to itself."""
    places: list[int] = []
    for before, word in zip([None, *words], words, strict=False):
        under = _under(word, spans)
        if before and is_number(word.text) and is_number(before.text) and under == places[-1:]:
            return None
        if is_number(word.text) and len(under) != 1:
            return None
        if not under:  # a flag, a remark, or the end of a long label
            touches = before is not None and word.start == before.end + 1
            beyond = not spans or word.start >= spans[-1][1]
            under = [len(spans)] if beyond and not touches else places[-1:] or [0]
        places.append(under[0])
    return places


def _data_cells(words: list[Word], spans: list[Span], count: int) -> list[str]:
    if spans and not (len(words) == count and is_value(words[-1])):
        shown = [word for word in words if word.text.strip("*")]
        if (places := _places(shown, spans)) is not None:
            return _in_columns(shown, places, count)
    cells = [word.text for word in words]
    return cells if len(cells) == count else Loose(cells)


def _text_cells(words: list[Word], spans: list[Span], count: int) -> list[str]:
    """A header by the place of its names, else by their order. Two spaces part two names."""
    phrases = phrases_of(words)
    names = [" ".join(word.text for word in phrase) for phrase in phrases]
    if len(names) == count:
        return names
    places = _header_places(phrases, spans) if spans else None
    if places and (len(words) != count or places[-1] >= count - 1):
        return _in_columns(words, places, count)
    cells = [word.text for word in words]
    return cells if len(cells) == count else Loose(names if len(names) > 2 else cells)


def _header_places(phrases: list[list[Word]], spans: list[Span]) -> list[int] | None:
    places: list[int] = []
    for phrase in phrases:
        under = _under(Word("", phrase[0].start, phrase[-1].end), spans)
        if len(under) > 1 and len(phrase) > 1:
            found = _flush_places(phrase, spans)
        else:
            beyond = [len(spans)] if phrase[0].start >= spans[-1][1] else []
            found = (under or beyond)[:1] * len(phrase)
        if not found or (places and found[0] <= places[-1] < len(spans)):
            return None
        places += found
    return places


def _flush_places(phrase: list[Word], spans: list[Span]) -> list[int]:
    """Names only one space apart are told apart if each ends, or each starts, with its column."""
    covered = _under(Word("", phrase[0].start, phrase[-1].end), spans)
    for side in (1, 0):
        edges = {spans[j][side]: j for j in covered}
        flush = [edges.get((word.start, word.end)[side]) for word in phrase]
        places: list[int] = []
        for place in flush[:: -1 if side else 1]:
            if place is not None or places:
                places.append(places[-1] if place is None else place)
        if len(places) == len(phrase) and set(places) == set(covered):
            return sorted(places)
    return []


def _in_columns(words: list[Word], places: list[int], count: int) -> list[str]:
    cells = [""] * (max(places, default=0) + 1)
    for word, place in zip(words, places, strict=True):
        cells[place] = f"{cells[place]} {word.text}".lstrip()
    return cells + [""] * (count - len(cells))
