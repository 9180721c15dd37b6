"""Several series in one flat array."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailspec._base.arrays import Floats, Ints, PerMember, Values, bounds_of, ranges
from tailspec._data.series.returns import LogReturns

# Of a longer series, a result keeps this many values, or so many for each exceedance, in stretches.
_SAMPLE_FLOOR, _SAMPLE_PER_EXCEEDANCE, _SAMPLE_STRETCHES = 2**16, 4, 256


@dataclass(frozen=True)
class Series(PerMember):
    """Member m is values[starts[m] : starts[m] + lengths[m]]. Members may overlap."""

    values: Values  # may be the user's own memory
    starts: Ints
    lengths: Ints

    shared = ("values",)

    @classmethod
    def of_rows(cls, matrix: Values) -> "Series":
        n_members, length = matrix.shape
        lengths = np.full(n_members, length, np.int64)
        return cls(matrix.ravel(), np.arange(n_members) * lengths, lengths)

    @property
    def returns(self) -> LogReturns | None:
        """If the values are yet to be computed; they can then be indexed, but no kernel reads
        them."""
        return self.values if isinstance(self.values, LogReturns) else None

    @property
    def for_kernels(self) -> tuple[Values, Ints, Ints]:
        return self.values, self.starts, self.lengths

    def computed(self) -> "Series":
        return replace(self, values=self.values[:]) if self.returns else self

    def member(self, m: int) -> Values:
        return self.values[self.starts[m] : self.starts[m] + self.lengths[m]]

    def cut(self, offsets: Ints, lengths: Ints) -> "Series":
        return Series(self.values, self.starts + offsets, lengths)

    def trimmed(self) -> "Series":
        """Without the values before the first member and after the last."""
        first, stop = self.starts.min(), (self.starts + self.lengths).max()
        return Series(self.values[first:stop], self.starts - first, self.lengths)

    def end_to_end(self) -> "Series":
        """A copy in which each member has values of its own."""
        values = self.values[ranges(self.starts, self.lengths)]
        return Series(values, bounds_of(self.lengths)[:-1], self.lengths)

    def padded(self, most: int | None = None) -> Iterator[tuple[Ints, Floats]]:
        """Members of like length, and a copy of their values as rows that end in NaN. Of a member
        with over `most` values, evenly spaced ones."""
        strides = self.lengths // most + 1 if most else np.ones_like(self.lengths)
        counts = -(-self.lengths // strides)
        octaves = np.frexp(counts)[1]
        for members in (np.flatnonzero(octaves == octave) for octave in np.unique(octaves)):
            starts, sizes, steps = self.starts[members], counts[members], strides[members]
            width = max(sizes.max(), 1)
            if sizes.min() == width and steps.max() == 1:
                windows = sliding_window_view(self.values, width)[starts]
                yield members, windows.astype(float, copy=False)
                continue
            rows, places = np.full((len(members), width), np.nan), np.arange(width)
            is_inside = places < sizes[:, None]
            rows[is_inside] = self.values[(starts[:, None] + steps[:, None] * places)[is_inside]]
            yield members, rows

    def copy(self) -> "Series":
        trimmed = self.trimmed()
        return replace(trimmed, values=trimmed.values.copy())

    def sample(self, n_exceed: Ints) -> "Series":
        """A copy to keep: each member whole if it is short, else stretches of it."""
        sizes = np.maximum(_SAMPLE_FLOOR, _SAMPLE_PER_EXCEEDANCE * n_exceed)
        is_whole = self.lengths <= sizes
        if is_whole.all():
            return self.copy()
        counts = np.where(is_whole, 1, _SAMPLE_STRETCHES)
        spacing, widths = self.lengths // counts, np.minimum(sizes, self.lengths) // counts
        starts = self.starts.repeat(counts) + ranges(0 * counts, counts) * spacing.repeat(counts)
        values = self.values[ranges(starts, widths.repeat(counts))]
        return Series(values, bounds_of(widths * counts)[:-1], widths * counts)
