from contextlib import closing
from functools import partial

import psutil
import pytest

from monitor.cli.batch.two_cores import Child, TwoCoreEngine
from monitor.night import Night
from tests.night.test_night import HEADER, LIMITS, chunks_and_results, everything, source


def night_with(child, rate_hz=250):
    make_engine = partial(TwoCoreEngine, child)
    return Night(HEADER, source(rate_hz).info, limits=LIMITS, make_engine=make_engine)


@pytest.mark.parametrize("rate_hz", [130.25, 250])
def test_two_cores_give_the_same_messages_beats_and_evidence_as_one(rate_hz):
    chunks, expected = chunks_and_results(rate_hz)
    with closing(Child()) as child:
        assert everything(night_with(child, rate_hz), chunks) == expected


def test_a_child_that_dies_is_an_error_and_not_a_hang():
    before = set(psutil.Process().children())
    with closing(Child()) as child:
        (process,) = set(psutil.Process().children()) - before
        night = night_with(child)
        process.kill()
        with pytest.raises(RuntimeError, match="measuring process ended"):
            everything(night, chunks_and_results(250)[0])
