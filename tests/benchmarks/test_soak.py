from benchmarks.soak import VICTIMS, soak
from tests.stack import running_stack


def test_a_short_soak_loses_and_repeats_no_job(tmp_path):
    with running_stack(tmp_path, lease=2, max_attempts=20) as stack:
        report = soak(stack, jobs=24, kills=len(VICTIMS), seed=0)
    assert report.faults == []
    assert report.counts["Right answers"] == 24
