"""Step 3: each row's role."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from service.files.source import Source
from service.files.tables.block import Block, ragged
from service.files.tables.header import is_axis, is_evenly_spaced, stands_apart
from service.files.tables.profile import ALIKE, ODD, Profile
from service.files.tables.summaries import MOST_COLUMNS, Label, find_summaries
from service.files.tables.vocabulary import Kind, is_an_id, is_only_a_statistic, names_a_statistic
from service.intake import quoted, spans
from stls_engine.spec.arrays import Array
from stls_engine.spec.errors import Remedy
from stls_engine.spec.wording import listing

_NOTES = {
    "size": "skipped the lines that state the table's size, up to row {last}",
    "title": "skipped the text above the numbers, in {rows}",
    "units": "skipped the units or text below the header, in {rows}",
    "axis": "skipped {rows} as a second header; set keep_rows={bare} if it is a sample",
    "comment": "skipped the comments among the numbers, in {rows}",
    "repeated header": "skipped the header's repeats, in {rows}; all parts were read as one table",
    "caption": "skipped the text among the numbers, in {rows}",
    "unfilled": "skipped {rows}, for holding only a sample's number",
    "footer": "skipped what stands below the table, in {rows}",
}


class Roles:
    """`samples` are the grid's rows that are data. `skipped` has the others' numbers, by role."""

    def __init__(self, source: Source, block: Block, numeric: Array, kept: Array) -> None:
        self._source, self._block, self._kept = source, block, kept
        self._profile, self._grid = block.profile, block.profile.grid
        self.samples = np.arange(block.start, block.end)
        self.skipped = {r: self._grid.numbers[rows] for r, rows in block.outside.items() if rows}
        self._skip_text()
        self._skip_axes()
        for role, numbers in self.skipped.items():
            rows, bare = spans(numbers), spans(numbers, bare=True)
            source.note(_NOTES[role].format(rows=rows, bare=bare, last=numbers[-1]))
        self._check_lengths()
        if self._grid.imaginary is None:
            self._skip_summaries(np.flatnonzero(numeric))
        self._note_doubts()

    def _skip(self, role: str, rows: Array | list[int]) -> None:
        if len(rows := np.array([i for i in rows if not self._kept[i]], int)):
            self.samples = np.setdiff1d(self.samples, rows, assume_unique=True)
            self.skipped[role] = self._grid.numbers[np.sort(rows)]

    def _skip_text(self) -> None:
        profile, grid, block = self._profile, self._grid, self._block
        self._skip("comment", self.samples[profile.comments[self.samples]])
        if block.header is not None:
            bits, repeats = grid.cells.view(np.int64), []
            for i in range(block.header.row, block.start)[:5]:
                same = self.samples[
                    bits[self.samples, profile.core.argmax()] == bits[i, profile.core.argmax()]
                ]
                if profile.filled(i):
                    repeats += same[(bits[same] == bits[i])[:, profile.core].all(axis=1)].tolist()
            self._skip("repeated header", sorted(set(repeats)))
        bare = self.samples[profile.values[self.samples] == 0].tolist()
        self._skip("caption", [i for i in bare if _is_caption(profile, i)])
        first = int(profile.core.argmax())
        if block.header and profile.size > 2 and is_an_id(block.header.names[first]):
            # A form whose last rows were numbered in advance, and never filled in.
            has_more = (profile.values + profile.words)[self.samples] > 1
            has_more |= grid.kinds[self.samples, first] != Kind.NUMBER
            self._skip("unfilled", self.samples[len(has_more) - has_more[::-1].argmax() :])

    def _skip_axes(self) -> None:
        """Wavelengths below a header of names, or wavenumbers below one of wavelengths."""
        profile, header, axes = self._profile, self._block.header, []
        for i in self.samples[:2].tolist() if header is not None else ():
            if self._kept[i] or profile.label_is_alike(i) or not is_axis(profile, i):
                break
            signs = [
                stands_apart(profile, i),
                profile.values[i] < profile.size or profile.likeness(i) == ODD,
                header is not None and 2 * profile.values[header.row] > profile.size,
            ]
            if sum(signs) > 1 or (signs[0] and is_evenly_spaced(profile, i)):
                axes.append(i)
            elif any(signs[:2]):
                self._warn([i], "runs in order like a second header")
        self._skip("axis", axes)

    def _check_lengths(self) -> None:
        if not len(self.samples):
            raise self._source.error("has no row of numbers below its header")
        fits = self._profile.fits[self.samples]
        if not fits.all():
            raise ragged(self._source, self._grid, self.samples[fits.argmin()], not fits[0])
        longer = self.samples[self._grid.lengths[self.samples] > self._grid.width]
        if len(longer):
            self._source.note(f"skipped the text after the last column, in {self._rows(longer)}")

    def _skip_summaries(self, columns: Array) -> None:
        grid, rows = self._grid, self.samples[self._block.may_have_header :]
        if len(columns) > MOST_COLUMNS:
            columns = columns[np.linspace(0, len(columns) - 1, MOST_COLUMNS).astype(int)]
        is_named = grid.kinds == Kind.STATISTIC
        marked = is_named.any(axis=1)[rows]
        marked &= marked.mean() < 0.7

        @cache
        def label(k: int) -> Label:
            return self._label(rows, k, marked)

        # Coordinates, such as a ring's and its centre's, are no samples: there only a label tells.
        if not len(columns) or not (self._source.samples or marked.any()):
            return
        summaries = find_summaries(grid.cells[np.ix_(rows, columns)], label, marked)
        if found := dict(sorted(summaries.found.items())):
            self._skip("summary", rows[list(found)])
            self._source.note(summary_note(self.skipped["summary"], found.values()))
        if summaries.suspected:
            names = listing(dict.fromkeys(summaries.suspected.values()))
            self._warn(rows[sorted(summaries.suspected)], f"may hold the {names} of the others")
        others = [k for k in np.flatnonzero(marked)[-1000:].tolist() if k not in found]
        self._check_names([int(rows[k]) for k in others if label(k) is Label.STATISTIC])

    def _label(self, rows: Array, k: int, marked: Array) -> Label:
        grid, profile, i = self._grid, self._profile, int(rows[k])
        likeness = profile.likeness(i)
        if self._kept[i]:
            return Label.KEPT
        if marked[k]:
            j = int(np.argmax(grid.kinds[i] == Kind.STATISTIC))
            word, bits = grid.text(i, j), grid.cells.view(np.int64)
            # Among other words, Average may be a grade, and Max a name.
            if likeness == ODD or (
                profile.labels_rows(j)
                and names_a_statistic(word)
                and (likeness == ALIKE or np.count_nonzero(bits[rows[:1000], j] == bits[i, j]) <= 1)
            ):
                return Label.STATISTIC
            return Label.ODD
        if not self._source.samples or (profile.words[i] and profile.label_is_alike(i)):
            return Label.KEPT
        if likeness == ODD or (profile.values[i] < profile.size and profile.follows_a_gap(i)):
            return Label.ODD
        return Label.SAMPLE if likeness == ALIKE or self._counts_on(rows, k) else Label.PLAIN

    def _counts_on(self, rows: Array, k: int) -> bool:
        """Whether a column such as the time takes its usual step to this row."""
        near = rows[k - 3 : k + 1] if k >= 3 else rows[k : k + 4]
        if len(near) < 4:
            return False
        steps = np.diff(self._grid.cells[near], axis=0)
        return bool((np.abs(steps - steps[0]) < 1e-9 * np.abs(steps[0])).all(axis=0).any())

    def _check_names(self, rows: list[int]) -> None:
        """Rows that are called a statistic, but whose values are none."""
        grid = self._grid
        words = [grid.text(i, int(np.argmax(grid.kinds[i] == Kind.STATISTIC))) for i in rows]
        plain = next(filter(is_only_a_statistic, words), None)
        if plain and np.isin(self.samples[[0, -1]], rows).any():
            numbers = spans(grid.numbers[rows], bare=True)
            raise self._source.error(
                f"row {grid.numbers[rows[words.index(plain)]]} is labelled {quoted(plain)}, but "
                f"its values do not sum up the others; set ignore_rows={numbers} for a summary, "
                f"or keep_rows={numbers} for samples",
                code="ambiguous",
                remedy=Remedy("ignore_rows", numbers),
            )
        if rows:
            self._warn(rows, "is labelled like a summary")

    def _note_doubts(self) -> None:
        profile, grid = self._profile, self._grid
        samples = self.samples[~self._kept[self.samples]]
        if len(hidden := samples[np.isin(grid.numbers[samples], grid.hidden_rows)]):
            self._warn(hidden, "is hidden in the sheet")
        # Such as a detection limit for each column, below a blank row.
        gaps = np.flatnonzero(np.diff(grid.numbers[samples]) > 1)
        last = samples[gaps[0] + 1 :] if len(gaps) == 1 else samples[:0]
        if 0 < len(last) <= min(3, len(samples) / 3) and set(map(profile.likeness, last)) == {ODD}:
            self._warn(last, "stands apart, with another kind of label")
        elif self._source.samples and len(samples) > 5 and _ends_in_an_outlier(profile, samples):
            self._warn(samples[-1:], "is far beyond all others, as a total would be")

    def _warn(self, rows: Array | list[int], cause: str) -> None:
        numbers = self._grid.numbers[rows]
        subject = spans(numbers) if len(numbers) == 1 else f"each of {spans(numbers)}"
        self._source.note(
            f"{subject} {cause}, but was read as a sample; "
            f"to leave it out, set ignore_rows={spans(numbers, bare=True)}"
        )

    def _rows(self, rows: Array) -> str:
        return spans(self._grid.numbers[rows])


def _ends_in_an_outlier(profile: Profile, samples: Array) -> bool:
    """As an outdated total would, but not the last step of a dilution series."""
    cells = profile.grid.cells[np.ix_(samples[-200:], np.flatnonzero(profile.core)[:MOST_COLUMNS])]
    sizes, last = np.abs(cells[:-1]), np.abs(cells[-1])
    is_far = (last / 4 > np.fmax.reduce(sizes)) & ~(sizes[1:] >= sizes[:-1]).all(axis=0)
    return is_far.sum() >= max(0.75 * len(last), 2) and profile.likeness(samples[-1]) != ALIKE


def summary_note(numbers: Array, statistics: Iterable[str] = ()) -> str:
    names = listing(dict.fromkeys(name for name in statistics if name != "summary"))
    return (
        f"left out {spans(numbers)}, for holding {f'the {names}' if names else 'a summary'} of "
        f"the others; if that is wrong, set keep_rows={spans(numbers, bare=True)}"
    )


def _is_caption(profile: Profile, i: int) -> bool:
    """Of a row with no number: a heading such as `Batch 2`, and no sample that lacks values."""
    grid = profile.grid
    if grid.width == 1 or profile.label_is_alike(i):
        return False
    words = int(np.count_nonzero(grid.kinds[i] >= Kind.AMOUNT))
    if profile.size == 1 and profile.fits[i] and profile.likeness(i) != ODD:
        return False
    is_alone = words == 1 == int(np.count_nonzero(grid.kinds[i] != Kind.BLANK))
    return not profile.filled(i) or is_alone or (words > 0 and not profile.fits[i])
