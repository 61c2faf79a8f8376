"""How many cores to use."""

import os

from iondrift.core.checks import whole_number

MOST_THREADS = 1024
ONE_OF_MANY = "IONDRIFT_ONE_THREAD"  # set in the environment of a process that has one core to itself


def thread_count(wanted: int | None) -> int:
    """The number of threads to use.

    By default it is the cores that this process may use, which on a cluster are fewer than the machine has.
    """
    if ONE_OF_MANY in os.environ:
        return 1
    if wanted is not None:
        return whole_number("number of threads", wanted, 1, MOST_THREADS)
    if hasattr(os, "sched_getaffinity"):  # Linux only
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
