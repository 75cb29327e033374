import numpy as np
import pytest

from calreport.models.reference import Schedule
from calreport.operations.closing import to_blame
from calreport.operations.shelf_life import copied_run, is_on_schedule, overdue_issue, usable_until
from calreport.pairing.forecast import Forecast

FRIDAY = np.datetime64("2024-01-05", "ns")
HOUR = np.timedelta64(1, "h")


@pytest.mark.parametrize(
    ("every", "runs_of_day", "weekdays", "hours"),
    [
        (24, [1], range(7), 24 + 12),
        (12, [1, 1], range(7), 12 + 12),
        (1, [1] * 24, range(7), 1 + 2),
        (6, [1, 0, 0, 1], range(7), 18 + 12),
        (24, [1], range(5), 72 + 12),
    ],
)
def test_a_run_holds_until_the_next_one_must_have_come(every, runs_of_day, weekdays, hours):
    expected = {"hs": {"deterministic": np.array(runs_of_day, dtype=float)[:, None]}}
    schedule = Schedule(
        every=every, phase=0, horizons=np.zeros(1), expected=expected, members={}, weekdays=tuple(weekdays)
    )
    assert usable_until(FRIDAY, schedule, None) == FRIDAY + hours * HOUR


@pytest.mark.parametrize(
    ("chances", "blamed"),
    [([0.99, 0.6, 0.9], [1, 2]), ([0.97, 0.999, 0.96], [2, 0]), ([0.2, np.nan], [])],
)
def test_limits_close_a_window_alone_or_together(chances, blamed):
    assert to_blame(np.array(chances), risk=0.05) == blamed


def schedule_of(every):
    expected = {"hs": {"deterministic": np.ones((24 // every, 1))}}
    return Schedule(every=every, phase=0, horizons=np.zeros(1), expected=expected, members={}, weekdays=(0, 1, 2, 3, 4))


@pytest.mark.parametrize(("stated", "hours"), [(168, 6 + 12), (1, 1 + 2)])
def test_a_stated_interval_can_only_shorten_a_runs_life(stated, hours):
    assert usable_until(FRIDAY, schedule_of(6), stated) == FRIDAY + hours * HOUR


@pytest.mark.parametrize(("every", "hours"), [(24, 72 + 4), (6, 6 + 4), (1, 1 + 1)])
def test_the_next_run_is_overdue_once_it_has_had_time_to_come(every, hours):
    assert overdue_issue(FRIDAY, FRIDAY + hours * HOUR, schedule_of(every), None) is None
    assert overdue_issue(FRIDAY, FRIDAY + (hours + 1) * HOUR, schedule_of(every), None) is not None


@pytest.mark.parametrize(
    ("hours", "stated", "is_usual"),
    [(0, None, True), (-1, None, True), (3, None, False), (24, None, False), (6, 6, True)],
)
def test_an_issue_time_is_on_the_schedule_or_not(hours, stated, is_usual):
    assert is_on_schedule(FRIDAY + hours * HOUR, schedule_of(24), stated) == is_usual


NEW, OLD, GAP = [1.1, 1.3, 1.6, 1.8, 2.0, 2.1, 1.9, 1.7, 1.5, 1.4], np.arange(10) / 10 + 0.7, [np.nan]


@pytest.mark.parametrize(
    ("earlier", "latest", "original"),
    [
        ({"control": OLD, "ensemble": OLD + 1}, {"control": NEW, "ensemble": OLD + 1}, 0),
        ({"control": OLD, "ensemble": OLD + 1}, {"control": OLD, "ensemble": NEW}, 0),
        ({"control": [*OLD[:9], *GAP]}, {"control": OLD}, 0),
        ({"control": OLD}, {"control": [*OLD[:5], *GAP * 5]}, 0),
        ({"control": [1, 2] * 5, "ensemble": [3, 4] * 5}, {"control": [1, 2] * 5, "ensemble": [3, 4] * 5}, 0),
        ({"control": OLD, "ensemble": NEW}, {"control": NEW, "ensemble": OLD}, None),
        ({"control": OLD}, {"control": [*OLD[:9], 5]}, None),
        ({"control": [0] * 10, "ensemble": OLD}, {"control": [0] * 10, "ensemble": NEW}, None),
        ({"control": GAP * 10}, {"control": NEW}, None),
    ],
)
def test_one_stale_component_makes_a_run_a_copy(earlier, latest, original):
    grids = {name: np.array([earlier[name], latest[name]], dtype=float) for name in latest}
    forecast = Forecast(grids, grids, spread=np.ones((2, 10)), members=np.empty((2, 10, 0)))
    assert copied_run(forecast, 1) == original


@pytest.mark.parametrize(("change", "original"), [(0, 0), (0.1, None)])
def test_stale_members_are_a_copy_although_one_is_missing(change, original):
    earlier = np.array([[1.1, 1.2, 1.6], [1.4, 1.7, 2.3]])  # two horizons by three members
    members = np.array([earlier, earlier + np.array([change, 0, np.nan])])
    grids = {"ensemble": np.nanmean(members, axis=2)}
    assert copied_run(Forecast(grids, grids, spread=np.ones((2, 2)), members=members), 1) == original


@pytest.mark.parametrize(
    ("horizons", "stale", "original"),
    [
        pytest.param(6, {0: 0, 1: 1, 2: 3, 3: 4, 4: 5}, 1, id="one is missing and the rest are renumbered"),
        pytest.param(6, {0: 0, 1: 1, 2: 2}, 1, id="half are stale"),
        pytest.param(6, {0: 0, 1: 1}, None, id="two short members may be chance"),
        pytest.param(6, dict.fromkeys(range(6), 2), None, id="so may six that equal one"),
        pytest.param(12, {4: 2}, 1, id="one long member is no chance"),
        pytest.param(12, {}, None, id="all are new"),
    ],
)
def test_stale_members_are_a_copy_under_any_numbers_and_beside_new_ones(horizons, stale, original):
    members = np.random.default_rng(0).uniform(1, 3, (4, horizons, 6))
    for member, earlier_member in stale.items():
        members[3, :, member] = members[1, :, earlier_member]
    grids = {"ensemble": members.mean(axis=2)}
    assert copied_run(Forecast(grids, grids, spread=members.std(axis=2), members=members), 3) == original


def test_a_lagged_ensemble_which_carries_members_on_to_the_same_valid_times_is_no_copy():
    members = np.random.default_rng(0).uniform(1, 3, (2, 20, 6))
    members[1, :-1, 3:] = members[0, 1:, :3]
    grids = {"ensemble": members.mean(axis=2)}
    assert copied_run(Forecast(grids, grids, spread=members.std(axis=2), members=members), 1) is None


@pytest.mark.parametrize(("stale", "original"), [(4, 0), (1, None)])
def test_the_changes_of_coarsely_rounded_members_add_up(stale, original):
    members = np.random.default_rng(0).integers(6, 9, (3, 20, 15)).astype(float)
    members[1] = np.nan  # a run without an ensemble
    members[2, :, :stale] = members[0, :, -stale:]
    grids = {"ensemble": members.mean(axis=2)}
    assert copied_run(Forecast(grids, grids, spread=members.std(axis=2), members=members), 2) == original


def test_one_short_member_is_not_half_of_an_ensemble_of_two():
    members = np.random.default_rng(0).uniform(1, 3, (2, 5, 2))
    members[1, :, 0] = members[0, :, 1]
    grids = {"ensemble": members.mean(axis=2)}
    assert copied_run(Forecast(grids, grids, spread=members.std(axis=2), members=members), 1) is None
