"""The encoding of a text file, for site.yml and data alike."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE = 65_536
_STRAY = re.compile(r"[\udc80-\udcff]")

MIXED = "a mixture of UTF-8 and cp1252"


def detect_encoding(content: bytes) -> str:
    """Return the encoding that the bytes mark or fit. Only a name that starts with 'utf' is more than a guess."""
    if marked := next((name for mark, name in _MARKS if content.startswith(mark)), None):
        return marked
    head = content[:_SAMPLE]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    if content.isascii() or _decodes(content, "utf-8"):
        return "utf-8"
    return MIXED if _is_mostly_utf8(head) else _code_page(content)


def decode(content: bytes, encoding: str) -> str:
    """Return text without its byte-order mark. In mixed text, a byte that is not UTF-8 is taken for Windows Western."""
    if encoding != MIXED:
        return content.decode(encoding).removeprefix("\ufeff")
    text = content.decode(errors="surrogateescape")
    return _STRAY.sub(lambda stray: stray[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text)


def _is_mostly_utf8(head: bytes) -> bool:
    """Say whether UTF-8 text has a few bytes from an editor that used another encoding."""
    text = head.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    return len(re.findall(r"[^\x00-\x7f]", text)) - strays >= max(strays, 1)


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(content: bytes) -> str:
    """Guess Windows Western, unless whole words are outside ASCII: detectors are unreliable on a few accents."""
    head = content[:_SAMPLE]
    if re.search(rb"[\x80-\xff]{4}", head):
        from charset_normalizer import from_bytes

        words = b"\n".join(line for line in head.splitlines() if not line.isascii())
        if (best := from_bytes(words).best()) and _decodes(content, best.encoding):
            return best.encoding
    return "cp1252" if _decodes(content, "cp1252") else "latin-1"
