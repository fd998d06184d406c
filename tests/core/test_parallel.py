import os
import subprocess
import sys
import time

import pytest

from fundkeel import InputError, SolverError, Workers
from fundkeel.core import parallel


def test_answers_keep_their_order_in_worker_processes():
    def slow_when_even(number):
        time.sleep(0.02 * (number % 2 == 0))
        return number * number, os.getpid()

    squares, processes = zip(*Workers(count=2).map(slow_when_even, range(12)), strict=True)
    assert list(squares) == [number * number for number in range(12)]
    assert os.getpid() not in processes


def test_a_short_job_stays_in_this_process():
    assert set(Workers().map(lambda _: os.getpid(), range(20))) == {os.getpid()}


def test_a_long_job_moves_to_workers_and_loses_nothing(monkeypatch):
    monkeypatch.setattr(parallel, "_SECONDS_WORTH_SHARING", 0.0)
    monkeypatch.setattr(parallel, "_cores", lambda: 2)
    numbers, processes = zip(*Workers().map(lambda number: (number, os.getpid()), range(9)), strict=True)
    assert list(numbers) == list(range(9))
    assert processes[0] == os.getpid() != processes[-1]


@pytest.mark.parametrize("count", [1, 2])
def test_items_are_drawn_only_a_little_ahead(count):
    drawn = []
    items = (drawn.append(number) or number for number in range(10_000))
    answers = Workers(count=count).map(abs, items, total=10_000)
    assert next(answers) == 0
    assert len(drawn) <= 2 * parallel._AHEAD_PER_WORKER + 1


def test_a_map_inside_a_task_starts_no_processes():
    def inner(_):
        return list(Workers(count=2).map(lambda _: os.getpid(), range(3)))

    assert list(Workers(count=1).map(inner, [0])) == [[os.getpid()] * 3]


def test_an_error_in_a_worker_reaches_the_caller():
    def refuse(number):
        raise InputError(f"no {number}")

    with pytest.raises(InputError, match="no 0"):
        list(Workers(count=2).map(refuse, range(3)))


STOPPED_EARLY = """
import os, signal, sys, time
from fundkeel import Workers

signal.signal(signal.SIGINT, signal.default_int_handler)
last, how = int(sys.argv[1]), sys.argv[2]

def items():
    for number in range(10_000):
        if number == last and how == "interrupt":
            os.killpg(0, signal.SIGINT)
        yield -1 if number == last else 0.002, bytes(100_000)

try:
    list(Workers(count=2).map(lambda item: time.sleep(item[0]), items(), total=10_000))
except (KeyboardInterrupt, ValueError) as stop:
    print(type(stop).__name__)
"""


@pytest.mark.parametrize("last", [1, 20, 200], ids=["starting", "queueing", "working"])
@pytest.mark.parametrize(("how", "raised"), [("interrupt", "KeyboardInterrupt"), ("error", "ValueError")])
def test_workers_stopped_with_tasks_waiting_print_nothing(last, how, raised):
    command = [sys.executable, "-c", STOPPED_EARLY, str(last), how]
    done = subprocess.run(command, capture_output=True, text=True, start_new_session=True, check=False)
    assert (done.stdout.strip(), done.stderr) == (raised, "")


def test_a_dead_worker_is_a_clear_error():
    with pytest.raises(SolverError, match="worker process died"):
        list(Workers(count=2).map(os._exit, [1, 1]))


@pytest.mark.parametrize("count", [0, -1, 1.5, True, "2"])
def test_a_bad_count_is_refused(count):
    with pytest.raises(InputError, match="number of workers"):
        Workers(count=count)
