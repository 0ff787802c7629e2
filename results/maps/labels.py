"""Where a name fits beside its pin. A page has no scripts, so this is worked out for a few widths of the map."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.arrays import Floats

# All in pixels, as map.css has them.
LABEL_WIDTHS = (300, 430, 560, 700)
_LETTER, _LINE, _GAP = 6.6, 13, 1.5
_LONGEST, _MOST_NAMED = 24, 80
_SIDES = {"right": (1, 0), "left": (-1, 0), "above": (0, -1), "below": (0, 1)}


class Label(NamedTuple):
    """A pin's name, and the side of the pin on which it is written."""

    text: str
    side: str
    from_width: int  # the index in `LABEL_WIDTHS` of the narrowest map on which it has room


def place_labels(names: Sequence[str], centres: Floats, radii: Floats, ratio: float) -> dict[int, Label]:
    """Return a label for each pin whose name fits, by the pin's index.

    `centres` are indexed by [pin, x or y], in percent. Earlier pins choose first, and a blank name gets no label.
    """
    sizes = np.outer(LABEL_WIDTHS, [1, 1 / ratio])  # [width, x or y]
    at = centres[:, None] / 100 * sizes
    boxes = list(np.concatenate([at - radii[:, None, None], at + radii[:, None, None]], axis=2))  # each [width, edge]
    texts = {pin: _shortened(name) for pin, name in list(enumerate(names))[:_MOST_NAMED] if name}
    labels: dict[int, Label] = {}
    for width in range(len(LABEL_WIDTHS)):
        for pin, text in texts.items():
            if pin in labels:
                continue
            half = np.array([_LETTER * _letters(text) + 4, _LINE]) / 2
            for side, direction in _SIDES.items():
                middle = at[pin] + direction * (radii[pin] + _GAP + half)
                box = np.hstack([middle - half, middle + half])
                box[:width] = np.nan  # the label is hidden on narrower maps
                if _fits(box, np.array(boxes), sizes):
                    labels[pin] = Label(text, side, width)
                    boxes.append(box)
                    break
    return labels


def _fits(box: Floats, others: Floats, sizes: Floats) -> bool:
    """Whether a label's box is inside the map and clear of the other boxes, at every width."""
    meets = ((box[:, :2] < others[..., 2:]) & (box[:, 2:] > others[..., :2])).all(axis=2)
    return not (meets.any() or (box[:, :2] < 0).any() or (box[:, 2:] > sizes).any())


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST else f"{name[: _LONGEST - 1]}\u2026"


def _letters(text: str) -> float:
    """Estimate the width of a text, counted in letters of ordinary width."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.8
    return 1.25 if letter.isupper() else 1
