import os
import sys

import pytest

from invlab.report.background import started

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.mark.parametrize("spare_core", [False, True])
def test_only_a_spare_core_gets_a_process(spare_core):
    with started(lambda: (os.getpid(), bytes(1_000_000)), spare_core) as result:
        process, content = result()
    assert (process != os.getpid()) == spare_core and content == bytes(1_000_000)


def test_the_work_of_a_process_that_dies_is_done_again():
    parent = os.getpid()
    with started(lambda: "done" if os.getpid() == parent else os._exit(9), True) as result:
        assert result() == "done"


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), started(lambda: 1 / 0, True) as result:
        result()
