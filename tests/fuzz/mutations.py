"""Seeded damage to a file's bytes, of the kinds that text and binary files each meet."""

import math
import re
import struct
from random import Random

_WORDS = [
    *["", " ", "\n", "\t", "\r", "\n\n", ",", ";", '"', "#", "####", "*****", "|", "(", ")", "="],
    *["0", "-0", "1", "2", "-1", "99", "999", "-9999", "60.00", "361", "1,5", "1.234", ".", "-"],
    *["nan", "inf", "-inf", "1e999", "1e308", "-1e308", "1e-320", "1e18", "1d5", "2147483648"],
    *["9" * 20, "9" * 5000, "x" * 5000, " " * 5000, "x", "P", "S", "NA", "²", "٣", "İ", "\x7f"],
    *["0000-00-00", "9999-12-31T23:59:59", "1700-01-01T00:00:00", "24:60:61"],
]
_INTEGERS = (0, 1, -1, 2, 7, 127, 128, 255, 256, 4096, 32767, -32768, 65535, 2**31 - 1, -(2**31))
_FLOATS = (0.0, -1.0, -12345.0, 1e-38, 1e-9, 1e9, 3e38, -3e38, math.inf, math.nan)
_TOKEN, _NUMBER = re.compile(rb"[^\s,;|<>\"=]+"), re.compile(rb"-?\d+\.?\d*")


def _span(data, random, pattern=None):
    if pattern and (found := [match.span() for match in pattern.finditer(data)]):
        return random.choice(found)
    start = random.randint(0, len(data))
    return start, start + random.choice((0, 1, 1, 2, 4, 8, 64))


def _replace(data, span, new):
    return data[: span[0]] + new + data[span[1] :]


def truncate(data, random):
    return data[: random.randint(0, len(data))]


def cut(data, random):
    return _replace(data, _span(data, random), b"")


def copy(data, random):
    piece = data[slice(*_span(data, random))] * random.choice((1, 1, 2, 50))
    return _replace(data, _span(data, random), piece)


def flip_bit(data, random):
    at = _place(data, random)
    flipped = bytes(byte ^ 1 << random.randrange(8) for byte in data[at : at + 1])
    return _replace(data, (at, at + 1), flipped)


def odd_word(data, random):
    span = _span(data, random, random.choice((_TOKEN, _NUMBER, _NUMBER, None)))
    return _replace(data, span, random.choice(_WORDS).encode())


def odd_word_in_place(data, random):
    """Fixed columns stay where they are."""
    start, end = _span(data, random, _NUMBER)
    word = random.choice(_WORDS).encode().rjust(end - start)[: end - start]
    return _replace(data, (start, end), word)


def other_word(data, random):
    return _replace(data, _span(data, random, _TOKEN), data[slice(*_span(data, random, _TOKEN))])


def odd_column(data, random):
    """The same word in one place of every line below some line."""
    lines, word = data.split(b"\n"), random.choice(_WORDS).encode()[:30]
    column = random.randrange(12)
    for row in range(random.randint(0, 2), len(lines)):
        for match in list(_TOKEN.finditer(lines[row]))[column : column + 1]:
            lines[row] = _replace(lines[row], match.span(), word)
    return b"\n".join(lines)


def move_lines(data, random):
    lines = data.split(b"\n")
    one, other = (random.randrange(len(lines)) for _ in range(2))
    lines[one : one + random.choice((0, 1, 1, 3))] = lines[other : other + random.choice((0, 1, 3))]
    return b"\n".join(lines)


def save_again(data, random):
    old, new = (random.choice(" ,;\t.") for _ in range(2))
    text = data.decode("latin-1").replace(old, new) * random.choice((1, 1, 2))
    return text.encode(random.choice(("latin-1", "latin-1", "utf-8-sig", "utf-16")))


def _place(data, random):
    """Anywhere, but mostly near the start, where the headers are."""
    return random.randint(0, min(len(data), random.choice((64, 704, len(data)))))


def odd_field(data, random):
    kind, order = random.choice("bhhiiffdq"), random.choice(("little", "big"))
    size = struct.calcsize(f"<{kind}")
    if kind in "fd":
        field = struct.pack("<>"[order == "big"] + kind, random.choice(_FLOATS))
    else:
        field = (random.choice(_INTEGERS) % 256**size).to_bytes(size, order)
    at = _place(data, random) // size * size
    return _replace(data, (at, at + size), field)


def overwrite(data, random):
    at, size = _place(data, random), random.choice((1, 2, 8, 64, 512))
    filler = random.choice((bytes(size), b" " * size, b"\xff" * size, random.randbytes(size)))
    return _replace(data, (at, at + size), filler)


_ANY = (truncate, cut, copy, flip_bit)
TEXT = (*_ANY, *[odd_word] * 6, *[other_word, move_lines, odd_column, odd_word_in_place] * 2)
TEXT += (save_again,)
BINARY = (*_ANY, *[odd_field] * 8, flip_bit, flip_bit, overwrite, overwrite)


def mutate(data: bytes, random: Random, binary: bool) -> bytes:
    for _ in range(random.choice((1, 1, 1, 2, 2, 3, 6))):
        data = random.choice(BINARY if binary else TEXT)(data, random)
    return data
