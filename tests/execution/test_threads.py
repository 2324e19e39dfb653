import threading

import pytest

from jaxmask import _threads
from jaxmask._threads import in_parallel


def test_jobs_within_jobs_stay_on_their_thread_and_keep_their_order():
    def outer(number):
        inner = in_parallel(lambda other: (10 * number + other, threading.get_ident()), range(3), 2)
        assert {thread for _, thread in inner} == {threading.get_ident()}
        return [value for value, _ in inner]

    assert in_parallel(outer, range(3), 2) == [[0, 1, 2], [10, 11, 12], [20, 21, 22]]


def test_an_interrupt_does_not_wait_for_the_jobs_within_a_job():
    has_begun, done = threading.Event(), []

    def inner(number):
        has_begun.set()
        _threads._thread.stop.wait(5)
        done.append(number)

    def outer(number):
        if number == 0:
            has_begun.wait(60)
            raise KeyboardInterrupt
        in_parallel(inner, range(3))

    with pytest.raises(KeyboardInterrupt):
        in_parallel(outer, range(2), 2)
    assert done == [0]
