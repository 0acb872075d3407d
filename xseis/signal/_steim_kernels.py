"""The Steim compression of miniSEED. Unlike libmseed, this may run on several threads at once."""

import numpy as np

from xseis.core import Array, inlined, kernel

from ._lanes import LANES, bit_fields

#: A Steim frame is 16 words, the first of which holds a code of two bits for each.
_WORDS = 16
_NOTHING, _INVALID = (0, 32), (-1, 32)
#: The number and the bits of the differences in a word: by version, code, and the word's top bits.
_PACKING = np.array(
    [
        [[_NOTHING] * 4, [(4, 8)] * 4, [(2, 16)] * 4, [(1, 32)] * 4],
        [
            [_NOTHING] * 4,
            [(4, 8)] * 4,
            [_INVALID, (1, 30), (2, 15), (3, 10)],
            [(5, 6), (6, 5), (7, 4), _INVALID],
        ],
    ]
).reshape(32, 2, 1)
_COUNTS, _BITS = _PACKING[:, 0, 0].copy(), _PACKING[:, 1]
#: The differences fill the low end of a word. Those that are not there come out as rubbish.
_SHIFTS = np.hstack(
    [(32 - _BITS * (_PACKING[:, 0] - np.arange(LANES))) % 32, np.tile(32 - _BITS, LANES)]
).astype(np.int32)


@inlined
def _word(content: Array, at: int) -> np.int64:
    word = np.int64(0)
    for byte in range(4):
        word = word << 8 | np.int64(content[np.uint64(at + byte)])
    return word


@kernel
def steim(content: Array, versions: Array, spans: Array, counts: Array, out: Array) -> bool:
    """Fill `out` as `from_steim` describes, and say whether all was well."""
    most = done = 0
    for record in range(counts.size):
        most = max(most, counts[record])
    differences = np.empty(most + _WORDS * LANES, np.int32)
    for record in range(counts.size):
        start, count, found = spans[record, 0], counts[record], 0
        version = (versions[record] - 1) << 4
        for frame in range(start, spans[record, 1] - 4 * _WORDS + 1, 4 * _WORDS):
            codes = _word(content, frame)
            for place in range(3 if frame == start else 1, _WORDS):
                word = _word(content, frame + 4 * place)
                kind = np.uint64(version | (codes >> (30 - 2 * place) & 3) << 2 | word >> 30)
                held = _COUNTS[kind]
                bit_fields(word, _SHIFTS, kind, differences, found)
                if held < 0:
                    return False
                found += held
            if found >= count:
                break
        if found < count:
            return False
        value = _word(content, start + 4)
        differences[0] = 0  # it is from the record before
        for i in range(count):
            value += differences[i]
            out[np.uint64(done + i)] = value
        if np.int32(value) != np.int32(_word(content, start + 8)):
            return False
        done += count
    return True
