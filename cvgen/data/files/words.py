"""The words on a line of text, and which of them belong together."""

import re
from itertools import islice, pairwise
from typing import NamedTuple

from cvgen.data.date_spellings import is_date, season_of
from cvgen.data.files.numbers import is_missing, is_number

# In fixed-width output a wide negative number, or the stars of an overflow, touch the cell before.
_WORD = re.compile(
    r'"(?:[^"]|"")*"(?!\S)|(?:-?\d*\.\d+|\d{4})(?=-\d*\.\d)|-?[\d.]{1,20}(?=\*{3})|\*{3,}|[^ ]+'
)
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
    figures = sum(word.text[-1].isdigit() or is_value(word) for word in islice(words, 30))
    return 2 * figures >= min(len(words), 30) and any(map(is_value, words))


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
