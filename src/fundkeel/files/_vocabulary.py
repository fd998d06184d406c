"""Looking up the words of `vocabulary.toml`."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

WORDS: dict[str, Any] = tomllib.loads((files(__package__) / "vocabulary.toml").read_text(encoding="utf-8"))

DATE_ROLES = ("date", "month", "year", "day")

_BRACKETS = re.compile(r"\([^)]*\)|\[[^\]]*\]")
_UNIT_WORDS = "|".join(["pct", "percent", "bps?", *filter(str.isascii, WORDS["currencies"])])
_UNITS = re.compile(
    rf"(?:[\W_]+(?:in )?(?:{_UNIT_WORDS}))+\W*$|\W+in\W*%|^\d\. |(?<=\D)\.\d+$|_[日周週月季年]$"
)
_EXPLAINED = re.compile(r"^((?:adj )?close) (?:adjusted )?clos\w+ price adjusted .*")
_ADJUSTED = re.compile(r"^adj(?:usted)?|adj(?:usted)?$")
_NOT_LETTERS = re.compile(r"[\W_]+")
_CHINESE = re.compile(r"[\u3400-\u9fff]+")
_EASTERN = re.compile(r"[\u3400-\u9fff\uac00-\ud7a3]+")
_MISSING = frozenset(WORDS["missing"])
_MISSING_PREFIXES = tuple(WORDS["missing_prefixes"])


def folded(text: str) -> str:
    """Lower case, with full-width forms made plain."""
    return (text if text.isascii() else unicodedata.normalize("NFKC", text)).casefold().strip()


def key(text: str) -> str:
    """What is left of a word without case, accents, spaces and punctuation."""
    return _NOT_LETTERS.sub("", (text if text.isascii() else unicodedata.normalize("NFKD", text)).casefold())


@lru_cache(maxsize=4096)
def keys(heading: str) -> tuple[str, ...]:
    """The ways to look a heading up: whole, without its units, and each half of one in two languages."""
    bare = _UNITS.sub("", _BRACKETS.sub("", folded(heading[:200])).strip())
    found = [key(heading), key(_EXPLAINED.sub(r"\1", bare))]
    if chinese := _CHINESE.findall(bare):
        halves = ["".join(chinese), key(_CHINESE.sub("", bare))]
        # 收盘价_Clpr is one word twice, but 指数A is a name.
        twice = all(half in _roles() for half in halves) or re.fullmatch(rf"{halves[0]}_[a-z]{{3,}}", bare)
        found += halves if twice else []
    return tuple(word for word in dict.fromkeys(found) if word)


@cache
def _roles() -> dict[str, tuple[str, int]]:
    return {
        key(word): (role, rank) for role, words in WORDS["roles"].items() for rank, word in enumerate(words)
    }


def role_of(heading: str) -> tuple[str, int]:
    """What a heading says that its column holds, or "", and how far down that role's list it is."""
    role, rank = next((_roles()[word] for word in keys(heading) if word in _roles()), ("", 0))
    if not role and (word := _ADJUSTED.sub("", key(heading))) in _roles() and _roles()[word][0] == "close":
        return "adjusted", 100 + _roles()[word][1]
    if role == "change":
        return ("percent_return", 100 + rank) if has_mark("percent", heading) else ("other", rank)
    if role == "close" and has_mark("adjusted", heading) and not has_mark("unadjusted", heading):
        return "adjusted", 100 + rank
    return role, rank


@cache
def _mark(name: str) -> re.Pattern[str]:
    return re.compile("|".join(WORDS["marks"][name]))


def has_mark(name: str, text: str) -> bool:
    return _mark(name).search(folded(text)) is not None


@cache
def _listed(name: str) -> frozenset[str]:
    return frozenset(map(key, WORDS[name]))


def is_one_of(name: str, text: str) -> bool:
    return not _listed(name).isdisjoint(keys(text.partition(":")[0]))


def is_remark(text: str) -> bool:
    """Whether a lone cell reads as a note and not as a label."""
    text = folded(text)
    return text.startswith((*WORDS["remarks"], "*", "#", "©", "```")) or ": " in text or len(text.split()) > 6


def is_missing(text: str) -> bool:
    text = text.strip().casefold()
    return text in _MISSING or text.startswith(_MISSING_PREFIXES)


@cache
def months() -> dict[str, int]:
    found: dict[str, set[int]] = {}
    for month, names in WORDS["months"].items():
        for name in map(key, names):
            for length in range(3, len(name) + 1):
                found.setdefault(name[:length], set()).add(int(month))
    return {start: min(fits) for start, fits in found.items() if len(fits) == 1}


@cache
def eastern_words() -> frozenset[str]:
    """The known words that can tell one East Asian encoding from another."""
    layouts = (files(__package__) / "layouts").iterdir()
    texts = [*_roles(), *(entry.read_text(encoding="utf-8") for entry in layouts if entry.is_file())]
    return frozenset(word for text in texts for word in _EASTERN.findall(text) if len(word) > 1)
