"""For how long a run may be decided on, and what it should hold, by the provider's schedule."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from calreport.audit.schedule import DueRuns
from calreport.models.reference import Schedule
from calreport.models.run_measures import series_of
from calreport.pairing.forecast import Forecast
from calreport.pairing.periods import Period
from calreport.pairing.times import HOUR, as_datetime, hours, since_epoch

LONGEST_DELIVERY = 12
"""In hours. An issue time is nominal, and a global ensemble reaches its users some 6 to 9 h after it."""
USUAL_DELIVERY = 4
"""In hours. A run that is later than this may yet come, but may as well have been lost or misdated."""
SCHEDULE_SLACK = 1
"""In hours. A provider that keeps a local clock moves by so much."""
FEWEST_DISTINCT = 4
"""Two runs with fewer distinct values, as of a dry spell, may be alike by chance."""
DISTINCT_IN_ONE_MEMBER = 12
"""One member is held against every member of every earlier run, so it takes more to rule out chance."""
LONG_MEMBER, CHANGES_IN_ALL_MEMBERS = 12, 24
"""Coarsely rounded members have few values, but by chance they would not change at the same steps so often."""


def usable_until(issued: np.datetime64, schedule: Schedule, stated_every: float | None) -> np.datetime64:
    """Return when the next run must have come: its issue time, and twice the wait for it, up to LONGEST_DELIVERY."""
    following = next_issue(issued, schedule, stated_every)
    return following + hours(min(2 * (following - issued) / HOUR, LONGEST_DELIVERY))


def next_issue(issued: np.datetime64, schedule: Schedule, stated_every: float | None) -> np.datetime64:
    """Go by training or by the stated interval, whichever has a run sooner."""
    firsts = []
    for every in {None, stated_every}:
        due = _usual_issues(issued, schedule, every)
        later = due[due > issued]
        firsts.append(later[0] if len(later) else issued + hours(every or schedule.every))
    return min(firsts)


def overdue_issue(
    issued: np.datetime64, now: np.datetime64, schedule: Schedule, stated_every: float | None
) -> np.datetime64 | None:
    """Return the next run's issue time, once that has passed by the wait for it, or by USUAL_DELIVERY."""
    following = next_issue(issued, schedule, stated_every)
    return following if now > following + hours(min((following - issued) / HOUR, USUAL_DELIVERY)) else None


def is_on_schedule(issued: np.datetime64, schedule: Schedule, stated_every: float | None) -> bool:
    for every in {None, stated_every}:
        slack = hours(min(SCHEDULE_SLACK, (every or schedule.every) / 4))
        if (np.abs(_usual_issues(issued - slack, schedule, every) - issued) <= slack).any():
            return True
    return False


def _usual_issues(since: np.datetime64, schedule: Schedule, stated_every: float | None) -> np.ndarray:
    """Return the issue times of a week and one interval."""
    first = as_datetime(since)
    ahead = Period("", first, first + timedelta(days=7, hours=stated_every or schedule.every))
    due = DueRuns.issued_in(ahead, schedule, stated_every)
    usual = [grid.any(axis=1) for name in schedule.expected for grid in due.expected(name).values()]
    return due.times[np.any(usual, axis=0)] if usual else due.times[:0]


def copied_run(forecast: Forecast, run: int) -> int | None:
    """Return the first earlier run of which this one repeats a component, or members, though the rest be new."""
    # The members count beside their mean, which changes if one of them is left out.
    grids = [series[: run + 1].reshape(run + 1, -1) for series in series_of(forecast).values()]
    if forecast.components:  # a short run may have enough distinct values only in all of them together
        grids.append(np.hstack([grid[: run + 1] for grid in forecast.components.values()]))
    repeated = (match for grid in grids for match in _repeated_rows(grid[:run], grid[run]))
    originals = [row for row, shared in repeated if len(set(shared)) >= FEWEST_DISTINCT]
    return min([*originals, *_runs_with_these_members(forecast.members, run)], default=None)


class _Match(NamedTuple):
    member: int
    earlier_member: int
    shared: tuple[float, ...]


def _runs_with_these_members(members: np.ndarray, run: int) -> Iterator[int]:
    """Yield the earlier runs of which this one repeats members, under whatever numbers, beyond what chance would."""
    _, horizons, size = members.shape
    earlier = members[:run].swapaxes(1, 2).reshape(run * size, horizons)  # a row for each member of each run
    rows = np.flatnonzero(np.fmax.reduce(earlier, axis=1) > np.fmin.reduce(earlier, axis=1))  # not empty or constant
    earlier = earlier[rows]
    matches: defaultdict[int, list[_Match]] = defaultdict(list)
    for member, values in enumerate(members[run].T):
        for row, shared in _repeated_rows(earlier, values):
            original, earlier_member = divmod(int(rows[row]), size)
            matches[original].append(_Match(member, earlier_member, shared))
    for original, found in matches.items():
        smaller_ensemble = (~np.isnan(members[[original, run]])).any(axis=1).sum(axis=1).min()
        if _are_no_chance(found, smaller_ensemble):
            yield original


def _are_no_chance(matches: Sequence[_Match], ensemble_size: int) -> bool:
    """One member with many values will do; or half of them, and two at least; or long ones that often change."""
    series = {match.shared for match in matches}
    varied = [match for match in matches if len(set(match.shared)) >= FEWEST_DISTINCT]
    repeated = min(len({match.member for match in varied}), len({match.earlier_member for match in varied}))
    changes = sum(np.count_nonzero(np.diff(values)) for values in series if len(values) >= LONG_MEMBER)
    return bool(
        any(len(set(values)) >= DISTINCT_IN_ONE_MEMBER for values in series)
        or repeated >= max(ensemble_size / 2, 2)
        or changes >= CHANGES_IN_ALL_MEMBERS
    )


def _repeated_rows(earlier: np.ndarray, values: np.ndarray) -> Iterator[tuple[int, tuple[float, ...]]]:
    """Yield each row that equals the values wherever both have one, which is in half of the shorter or more.

    With it come the values that they share.
    """
    present = ~np.isnan(values)
    if not present.any():
        return
    first = present.argmax()  # one value rules out nearly every row
    rows = np.flatnonzero(_may_be_equal(earlier[:, first], values[first]))
    for row in rows[_may_be_equal(earlier[rows], values).all(axis=1)]:
        in_row = ~np.isnan(earlier[row])
        if 2 * (in_row & present).sum() >= min(in_row.sum(), present.sum()):
            yield int(row), tuple(values[in_row & present].tolist())


def _may_be_equal(earlier: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A missing value rules nothing out."""
    return ~(np.abs(earlier - values) > 1e-9 * np.abs(values))


def usual_horizons(issued: np.datetime64, schedule: Schedule, variable: str) -> dict[str, np.ndarray]:
    """Return, by component, the horizons that the run of this time of day had as a rule."""
    number = np.round((since_epoch(np.array([issued])) - schedule.phase) / schedule.every).astype(int)
    expected = DueRuns(schedule, None, number).expected(variable)
    return {component: schedule.horizons[grid[0]] for component, grid in expected.items() if grid.any()}
