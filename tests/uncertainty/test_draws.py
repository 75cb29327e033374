"""Sums over blocks against the plain product with the counts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calreport.uncertainty import draws
from calreport.uncertainty.draws import Blocks, Counts, draw_blocks
from calreport.uncertainty.timeline import Timeline


@st.composite
def blocks(draw):
    """Any length, over runs with gaps between them, and some that share a slot."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    steps = draw(st.sampled_from([[1], [1, 1, 4], [0, 1, 2]]))
    slots = np.append(0, rng.choice(steps, draw(st.integers(0, 300))).cumsum())
    size = int(slots[-1]) + 1
    length = draw(st.integers(1, size))
    return Blocks(rng.integers(size, size=(7, -(-size // length)), dtype=np.uint16), length, size, slots), rng


def counted_slot_by_slot(drawn):
    counts = []
    for starts in drawn.starts.astype(int):
        slots = (starts[:, None] + np.arange(drawn.length)).ravel()[: drawn.size] % drawn.size
        counts.append(np.bincount(slots, minlength=drawn.size)[drawn.slots])
    return np.array(counts)


@given(blocks())
def test_counts_and_sums_are_those_of_the_slots_that_were_drawn(case):
    drawn, rng = case
    expected, columns = counted_slot_by_slot(drawn), rng.standard_normal((len(drawn.slots), 3))
    runs, some = np.flatnonzero(rng.random(len(drawn.slots)) < rng.choice([0.5, 0.99])), rng.random(7) < 0.5
    for each in (drawn, Counts(expected.astype(np.uint8))):
        np.testing.assert_array_equal(each.counts(), expected)
        np.testing.assert_array_equal(each.of_runs(runs).counts(some), expected[some][:, runs])
        np.testing.assert_allclose(each.sums(columns), expected @ columns, atol=1e-10)
        np.testing.assert_allclose(
            each.of_runs(runs).sums(columns[runs]), expected[:, runs] @ columns[runs], atol=1e-10
        )
        assert each.sums(columns[:, :0]).shape == (7, 0)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_huge_value_spoils_no_resample_that_lacks_it(dtype):
    drawn = draw_blocks(np.random.default_rng(0), 50, Timeline(np.arange(600), 6.0), 25)
    column = np.ones((600, 1), dtype)
    column[10] = 1e30
    lacks_it, sums = drawn.counts()[:, 10] == 0, drawn.sums(column)
    assert lacks_it.any()
    assert sums.dtype == dtype
    assert (sums[lacks_it] == 600).all()


def test_the_same_resamples_are_drawn_however_they_are_kept(monkeypatch):
    def drawn():
        return draw_blocks(np.random.default_rng(0), 250, Timeline(np.arange(0, 900, 2), 6.0), 20)

    as_blocks = drawn()
    monkeypatch.setattr(draws, "LONG_BLOCKS_FROM", 21)
    assert (type(as_blocks), type(drawn())) == (Blocks, Counts)
    np.testing.assert_array_equal(as_blocks.counts(), drawn().counts())
