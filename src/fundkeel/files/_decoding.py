"""Bytes to text."""

import codecs
import re

from fundkeel.files._context import Context
from fundkeel.files._vocabulary import eastern_words

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NAMES = {"cp950": "big5", "utf-8-sig": "utf-8", "cp1252": "windows-1252"}
# Files said to be in these encodings are in practice in Microsoft's extensions of them.
_WIDER = {"big5": "cp950", "gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932"}
_SAMPLE = 20_000
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{4}|[À-ÿ]{3}|[¤¦¨ª¬¯¸¹¼½¾¿¶´]|[¥©®°±²³µ·º»«§£¢¡][A-Za-z@-~][^\0-\x7f]")


def decode(data: bytes, context: Context) -> str:
    encoding = _chosen(context) or _declared(data)
    text = _attempt(data, encoding or "utf-8")
    if text is None and encoding:
        raise context.error(
            f"it is not valid {_NAMES.get(encoding, encoding)} text. It may be damaged: "
            "export it again, or give the right encoding."
        )
    if text is None:
        encoding, text = _guess(data, context)
    if "\0" in text:
        raise context.error("it is neither text nor a workbook. Save it as CSV or xlsx.")
    context.assumptions["encoding"] = _NAMES.get(encoding or "", encoding or "utf-8")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _chosen(context: Context) -> str | None:
    if context.overrides.encoding is None:
        return None
    try:
        "a".encode(context.overrides.encoding)
        name = codecs.lookup(context.overrides.encoding).name
    except (LookupError, ValueError):
        raise context.error(
            f"there is no encoding '{context.overrides.encoding}'. "
            "Try utf-8, utf-16, gb18030, big5 or windows-1252."
        ) from None
    return _WIDER.get(name, name)


def _declared(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero byte each, always on the same side.
    even, odd = data[0:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if max(even, odd) > max(min(len(data), _SAMPLE) // 5, 10 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except ValueError:
        return None


def _guess(data: bytes, context: Context) -> tuple[str, str]:
    """Big5 decodes as GB18030 without an error, so the one that yields known words wins."""
    candidates = ("gb18030", "cp950", "cp932", "cp949", "cp1252")
    texts = {name: text for name in candidates if (text := _attempt(data, name)) is not None}
    known = {name: _known_words(text[:_SAMPLE]) for name, text in texts.items()}
    if any(known.values()):
        encoding = max(known, key=known.__getitem__)
        return encoding, texts[encoding]
    lenient = data[: 50 * _SAMPLE].decode("utf-8", "replace")
    damaged = lenient.count("\ufffd")
    if _known_words(lenient[:_SAMPLE]) or len(re.findall(r"[^\0-\x7f]", lenient)) >= 4 * damaged > 0:
        raise context.error("it is UTF-8 text with damaged characters. Export it again.")
    encoding = _likeliest(data, texts)
    text = _attempt(data, encoding)
    if text is None:
        raise context.error("its text encoding cannot be told. Give encoding, or save it as CSV UTF-8.")
    context.note(
        "encoding_guessed",
        f"the text was taken as {_NAMES.get(encoding, encoding)}. If names look wrong, give encoding.",
    )
    return encoding, text


def _known_words(text: str) -> int:
    return sum(word in text for word in eastern_words())


def _likeliest(data: bytes, texts: dict[str, str]) -> str:
    lines = b"\n".join(line for line in data[: 50 * _SAMPLE].splitlines() if not line.isascii())[:_SAMPLE]
    # Western accents come singly; the bytes of other scripts come in runs.
    if "cp1252" in texts and not _NOT_WESTERN.search(lines.decode("cp1252")):
        return "cp1252"
    # The wrong Chinese encoding yields rare characters, outside the everyday set of its own standard.
    common = [name for name in ("gb18030", "cp950") if name in texts and _is_everyday(texts[name], name)]
    if len(common) == 1:
        return common[0]
    import chardet

    try:
        detected = codecs.lookup(chardet.detect(lines)["encoding"] or "").name
    except LookupError:
        return next(iter(texts), "cp1252")
    detected = _WIDER.get(detected, detected)
    return common[0] if common and detected not in common else detected


def _is_everyday(text: str, encoding: str) -> bool:
    letters = [letter.encode(encoding, "replace") for letter in text[:_SAMPLE] if not letter.isascii()]
    if encoding == "cp950":
        everyday = sum(0xA1 <= letter[0] <= 0xC6 for letter in letters)
    else:
        everyday = sum(
            letter[-1] >= 0xA1 and (0xB0 <= letter[0] <= 0xD7 or letter[0] in (0xA1, 0xA3))
            for letter in letters
        )
    return everyday >= 0.9 * len(letters)
