"""A peer must get the model that its name says, and hand in only what passes the replay."""

import io
import json
import time

import pytest

import hybrid
from benchmarks.contenders import whole_highs
from benchmarks.contenders.track import Track
from benchmarks.records import Job
from hybrid.schedule.model import Transfer
from tests.thesis.samples import LEFTOVER

BEST = 9000 / 7


@pytest.mark.parametrize(("contender", "bounds_the_best"), [("highs", False), ("highs-relaxed", True)])
def test_only_the_relaxed_model_admits_the_best_and_both_hand_in_valid_schedules(contender, bounds_the_best):
    findings = io.StringIO()
    track = Track(Job("heel", contender, seed=0, limit=600, enough=600), time.monotonic(), findings)
    track.case = LEFTOVER
    whole_highs.run(track)
    *handed_in, proof = map(json.loads, findings.getvalue().splitlines())
    assert (proof["bound"] > BEST) == bounds_the_best
    assert handed_in
    for finding in handed_in:
        assert hybrid.check(LEFTOVER, hybrid.Schedule([Transfer(*row) for row in finding["transfers"]])).valid
