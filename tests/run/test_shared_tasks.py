"""Tasks that are shared between this process and its workers."""

import os
import pickle
import sys
import threading
import time
from concurrent.futures import Future
from functools import partial
from multiprocessing.connection import Connection

import pandas as pd
import psutil
import pytest
from joblib.externals.loky import BrokenProcessPool

from calreport.run import dead_workers, parallel
from calreport.run.parallel import crew_of
from calreport.run.progress import silent
from calreport.run.shared_tasks import Kind, SharedTasks
from tests.hourly_sites import LIFT
from tests.sites import tables_of


def results_of(tasks, jobs=2, progress=silent, **options):
    with crew_of(jobs, progress) as crew:
        return list(crew.start(tasks, **options))


class HeldPool:
    """A worker that finishes a part only when it is told to."""

    def __init__(self):
        self.sent, self.futures = [], []

    def submit(self, _, part):
        self.sent.append(part)
        self.futures.append(Future())
        return self.futures[-1]

    def finish(self, number):
        self.futures[number].set_result([task() for task in self.sent[number]])


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("count", [0, 1, 100])
def test_results_come_in_order_and_are_counted(jobs, count):
    seen = []
    tasks = [partial(pow, number, 2) for number in range(count)]
    results = results_of(tasks, jobs, stage="Squaring", progress=lambda *state: seen.append(state))
    assert results == [number**2 for number in range(count)]
    assert seen == [("Squaring", done, count) for done in range(count + 1)]


def test_the_worker_goes_on_while_this_process_does_something_else(tmp_path):
    files = [tmp_path / str(number) for number in range(10)]
    with crew_of(2) as crew:
        results = crew.start([file.touch for file in files])
        deadline = time.monotonic() + 60
        while not files[-1].exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        assert all(file.exists() for file in files)
        assert len(list(results)) == 10


def test_this_process_takes_what_is_left_when_it_would_wait():
    _, *others = results_of([partial(time.sleep, 0.5), os.getpid, os.getpid])
    assert others[-1] == os.getpid()


def test_kept_tasks_stay_here_while_the_worker_starts_on_the_rest():
    with crew_of(2) as crew:
        kept, shared = crew.start([os.getpid] * 2, Kind.KEPT), crew.start([os.getpid])
        assert [pid == os.getpid() for pid in (*kept, *shared)] == [True, True, False]


@pytest.mark.parametrize("jobs", [1, 2])
def test_tasks_that_are_added_to_a_stage_are_counted_with_it(jobs):
    seen = []
    with crew_of(jobs, lambda *state: seen.append(state)) as crew:
        first, other, second = (crew.start([int] * 2, stage=stage) for stage in ("A", "B", "A"))
        assert [*first, *second, *other] == [0] * 6
    assert seen == [("A", done, 4) for done in range(5)] + [("B", done, 2) for done in range(3)]


def test_this_process_does_its_own_stage_first_and_then_a_later_one_rather_than_wait():
    pool, done_here = HeldPool(), []
    shared = SharedTasks(pool, workers=1)
    first = shared.add([partial(int, 1)])
    shared.add([partial(done_here.append, "earlier"), partial(pool.finish, 0)], together=2)
    later = shared.add([partial(done_here.append, "later")])
    assert list(later) == [None]
    assert list(first) == [1]
    assert done_here == ["later", "earlier"]


def test_long_tasks_go_before_those_that_were_queued_earlier():
    pool, short, long = HeldPool(), [partial(int, number) for number in range(9)], [partial(int, 100)]
    shared = SharedTasks(pool, workers=1)
    shared.add(short)
    shared.add(long, kind=Kind.LONG)
    pool.finish(0)
    pool.finish(1)
    assert pool.sent[:3] == [short[:1], short[1:2], long]


def test_this_process_leaves_to_the_workers_what_is_meant_for_them():
    assert os.getpid() not in results_of([os.getpid] * 9, kind=Kind.FOR_WORKERS)


def test_this_process_does_that_too_when_a_long_task_holds_the_workers_up_and_nothing_else_is_left():
    pool, done_here = HeldPool(), []
    shared = SharedTasks(pool, workers=1)
    shared.add([int], Kind.LONG)
    shared.add([partial(done_here.append, "ordinary")])
    assert list(shared.add([partial(done_here.append, "for workers")], Kind.FOR_WORKERS)) == [None]
    assert done_here == ["ordinary", "for workers"]


def test_what_is_meant_for_a_worker_that_dies_is_not_waited_for():
    with crew_of(2) as crew:
        crew.start([partial(os._exit, 1)])
        with pytest.raises(BrokenProcessPool):
            list(crew.start([int] * 9, Kind.FOR_WORKERS))


def test_heavy_tasks_go_to_this_process_first_and_to_a_worker_last():
    pool, done_here = HeldPool(), []
    shared = SharedTasks(pool, workers=1)
    first, ordinary = shared.add([int]), [partial(done_here.append, "ordinary")]
    shared.add([partial(done_here.append, "heavy"), partial(pool.finish, 0)], Kind.HEAVY, together=2)
    shared.add(ordinary)
    assert list(first) == [0]
    assert (done_here, pool.sent[1:]) == (["heavy"], [ordinary])


def test_leaving_with_tasks_under_way_ends_the_worker():
    with crew_of(2) as crew:
        (worker,) = crew.start([os.getpid])
        crew.start([partial(time.sleep, 60)])
    assert not psutil.pid_exists(worker)


def test_long_tasks_are_neither_sent_together_nor_queued_behind_one_another():
    pool, tasks = HeldPool(), [partial(int, number) for number in range(100)]
    SharedTasks(pool, workers=1).add(tasks, kind=Kind.LONG)
    assert pool.sent == [tasks[:1]]
    assert results_of(tasks, kind=Kind.LONG) == list(range(100))


def test_a_task_that_cannot_be_sent_is_done_here():
    assert results_of([threading.Lock().locked, int]) == [False, 0]


def test_a_workers_error_is_raised_here():
    with pytest.raises(ValueError, match="invalid literal"):
        results_of([partial(int, "x"), int])


def test_a_worker_that_dies_is_an_error_and_the_next_tasks_get_a_new_one():
    with pytest.raises(BrokenProcessPool):
        results_of([partial(os._exit, 1)])
    assert results_of([int, int]) == [0, 0]


def die_while_sending_the_result():
    def send_half(connection, message):
        os.write(connection.fileno(), message[: len(message) // 2])
        os._exit(1)

    Connection._send = send_half
    return "result" * 100


@pytest.mark.skipif(sys.platform == "win32", reason="its pipes are written in another way")
@pytest.mark.parametrize("jobs", [2, 3])
def test_a_worker_that_dies_while_sending_a_result_is_an_error_too(jobs, monkeypatch):
    monkeypatch.setattr(dead_workers, "SECONDS_TO_NOTICE", 0.05)
    with pytest.raises(BrokenProcessPool):
        results_of([die_while_sending_the_result], jobs)
    assert results_of([int, int], jobs) == [0, 0]


def test_a_sites_tasks_give_the_same_when_sent_after_this_process_has_used_their_data(tmp_path, monkeypatch):
    settings = {"model": {"use": "adaptive"}, "operations": [LIFT]}
    expected = tables_of(tmp_path, **settings)

    def here_then_as_sent(task):
        task()
        return pickle.loads(pickle.dumps(task))()

    monkeypatch.setattr(parallel, "_call", here_then_as_sent)
    for name, table in tables_of(tmp_path, **settings).items():
        pd.testing.assert_frame_equal(table, expected[name], check_exact=True)
