"""What a table's usual row is like, so that any other row can be held against it."""

import re
from collections import Counter
from functools import cached_property

import numpy as np

from service.files.source import FileOptions
from service.files.tables.grid import Grid, texts
from service.files.tables.vocabulary import Kind, without_unit
from service.files.tables.words import places
from stls_engine.spec.arrays import Array

ALIKE, UNKNOWN, ODD = 1, 0, -1

_LABELS_TO_LEARN = 200
_DIGITS = re.compile(r"\d+")


class Profile:
    """`core` marks the columns that mostly hold numbers. `solid` rows mostly fill them."""

    def __init__(self, grid: Grid, options: FileOptions, top: int) -> None:
        self.grid = grid
        kinds = grid.kinds
        has_value, is_word = kinds <= Kind.TRUTH, kinds >= Kind.AMOUNT
        counts = np.count_nonzero(has_value, axis=1)
        counts[:top] = 0
        fitting = counts * (grid.lengths == grid.width)
        counts = fitting if fitting.any() else counts
        # Squares let a table outweigh a long list of settings.
        weights = np.cumsum(np.bincount(counts) * np.arange(counts.max() + 1.0) ** 2)
        usual = int(np.searchsorted(weights, weights[-1] / 2))
        self.asked = {n.casefold() for n in (*options.target, *options.columns, *options.ignore)}
        self.asked_row = self._find_asked_row(top, usual) if options.header is not False else None
        counts[: self.asked_row or 0] = 0
        typical = 2 * counts > min(usual, counts.max())
        values, words = (np.count_nonzero(mask[typical], axis=0) for mask in (has_value, is_word))
        self.core = (values >= words) & (2 * values >= max(values.max(), 1))
        if not self.core.any():
            self.core = values == values.max()
        self.size = int(self.core.sum())
        self.values, self.words = (
            np.count_nonzero(mask & self.core, axis=1) for mask in (has_value, is_word)
        )
        self.fits = self._fitting_rows()
        self.comments = self._comment_rows(typical)
        solid = (2 * self.values > self.size) & self.fits & ~self.comments
        solid[: max(top, self.asked_row or 0)] = False
        self.solid = np.flatnonzero(solid if solid.any() else typical & ~self.comments)

    def has_asked_name(self, cells: list[str]) -> bool:
        names = (cell.strip().casefold() for cell in cells if any(map(str.isalpha, cell)))
        return any(name in self.asked or without_unit(name) in self.asked for name in names)

    def follows_a_gap(self, i: int) -> bool:
        return i > 0 and self.grid.numbers[i] > self.grid.numbers[i - 1] + 1

    def filled(self, i: int) -> int:
        """How many of the core's cells are not blank."""
        return int(np.count_nonzero(self.grid.kinds[i, self.core] != Kind.BLANK))

    def likeness(self, i: int) -> int:
        """Whether a row is labelled like the samples, as S9 is below S1 to S8, and Mean is not."""
        return ODD if self.words[i] else self._label_likeness(i)

    def labels_rows(self, j: int) -> bool:
        return j in self._labels or j < self.core.argmax()

    def label_is_alike(self, i: int) -> bool:
        return self._label_likeness(i) == ALIKE

    def _label_likeness(self, i: int) -> int:
        verdicts = {_likeness(self.grid.text(i, j), *labels) for j, labels in self._labels.items()}
        if None in verdicts and ALIKE not in verdicts:
            return ODD
        return ODD if ODD in verdicts else ALIKE if ALIKE in verdicts else UNKNOWN

    @cached_property
    def _labels(self) -> dict[int, tuple[Counter[str], int]]:
        """For the first columns of words, how often each shape of label occurs, and in all."""
        rows = self.solid[:_LABELS_TO_LEARN]
        wordy = np.count_nonzero(self.grid.kinds[rows] >= Kind.AMOUNT, axis=0) >= 0.6 * len(rows)
        columns = np.flatnonzero(wordy & ~self.core)
        leading = columns[columns < self.core.argmax()][:2]
        return {
            j: (Counter(map(_shape, texts(self.grid.cells[rows, j], self.grid.words))), len(rows))
            for j in (leading if len(leading) else columns[:1]).tolist()
        }

    def _find_asked_row(self, top: int, usual: int) -> int | None:
        """The first full row in which a name from the options stands over numbers."""
        grid = self.grid
        found = [k for k, word in enumerate(grid.words) if self._may_be_asked(word)]
        if not found:
            return None
        rows, columns = np.nonzero(grid.kinds >= Kind.AMOUNT)
        hits = np.isin(places(grid.cells[rows, columns]), found) & (rows >= top)
        for i, j in zip(rows[hits][:100].tolist(), columns[hits].tolist(), strict=False):
            is_full = np.count_nonzero(grid.kinds[i] != Kind.BLANK) >= usual
            if is_full and (grid.kinds[i + 1 : i + 5, j] <= Kind.TRUTH).any():
                return i
        return None

    def _may_be_asked(self, word: str) -> bool:
        return word.casefold() in self.asked or without_unit(word).casefold() in self.asked

    def _fitting_rows(self) -> Array:
        """A row may lack a remark at its end, or have one more, but no number."""
        grid = self.grid
        last = grid.width - int(self.core[::-1].argmax())
        # A number where the others have a remark was pushed there by a stray delimiter.
        shifted = (grid.lengths > grid.width) & (grid.kinds[:, -1] == Kind.NUMBER) & ~self.core[-1]
        pushed_out = (grid.lengths > grid.width) & (self.words > 0)
        return (grid.lengths >= last) & ~grid.overflows & ~shifted & ~pushed_out

    def _comment_rows(self, typical: Array) -> Array:
        """`#1,2,3` may be data with a label."""
        marked = self.grid.kinds[:, 0] == Kind.COMMENT
        if self.core[0] or not marked.any():
            return marked
        labels_are_marked = 2 * marked[typical].sum() > typical.sum()
        for i in np.flatnonzero(marked & self.fits & (self.values > 0)).tolist():
            marked[i] = not (labels_are_marked or re.match(r"#\d", self.grid.text(i, 0)))
        return marked


def _shape(label: str) -> str:
    return _DIGITS.sub("0", label)


def _likeness(label: str, shapes: Counter[str], total: int) -> int | None:
    """None for no label."""
    shape = _shape(label)
    if not label:
        return None
    if "0" in shape and shapes[shape] > 1:
        return ALIKE
    numbered = sum(count for known, count in shapes.items() if "0" in known)
    if "0" not in shape:
        return ODD if numbered >= 0.6 * total else UNKNOWN
    return ODD if max(shapes.values()) >= max(0.8 * total, 3) else UNKNOWN
