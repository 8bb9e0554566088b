import threading

import pytest

from gridenv.compiled import threads


@pytest.mark.parametrize(
    ("count", "least", "pieces"), [(2, 1, 6), (100, 7, 6), (1001, 40, 3), (9, 4, 1), (8, 2, 5)]
)
def test_the_pieces_cover_the_range_once_and_in_order(count, least, pieces, monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    found = threads.in_shares(range, count, least, pieces)
    assert len(found) > 1 and [k for piece in found for k in piece] == list(range(count))


def test_a_thread_that_is_held_up_leaves_its_share_to_the_other(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    done, others_are_done = [], threading.Event()

    def work(start, stop):
        if start == 0:
            return others_are_done.wait(30)
        done.append(start)
        if len(done) == 11:
            others_are_done.set()
        return True

    assert threads.in_shares(work, 12, 1, 6) == [True] * 12


def test_an_error_in_a_helping_thread_ends_the_work(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    done, has_failed = [], threading.Event()

    def work(start, stop):
        if start == 6:
            threading.Timer(0.2, has_failed.set).start()
            raise ValueError("the seventh")
        has_failed.wait(30)
        done.append(start)

    with pytest.raises(ValueError, match="the seventh"):
        threads.in_shares(work, 12, 1, 6)
    assert len(done) <= 1
