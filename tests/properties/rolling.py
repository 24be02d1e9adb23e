"""What must hold of a rolled case."""

from datetime import timedelta

import pytest
from attrs import evolve

import hybrid
from cases.plant import Plant
from cases.readers import case_from_data
from cases.writers import case_to_data
from hybrid.schedule.occupancy import carries_on
from hybrid.schedule.rebase import rebase
from hybrid.schedule.replay import replay


def about(profit):
    return pytest.approx(profit, rel=1e-6, abs=1e-2)


class Roll:
    """A valid plan, rolled to an hour and written out."""

    def __init__(self, plan, hour):
        self.plan, to = plan, plan.case.start + timedelta(hours=hour)
        self.case = case_from_data(case_to_data(hybrid.roll(plan.case, plan, to)))
        self.past, self.rest = (rebase(plan, each) for each in (evolve(plan.case, end=self.case.start), self.case))

    def joined(self, later):
        """The past and a plan of the rolled case. An open transfer that this carries on stays one transfer."""
        plant, hour = Plant(self.case), Plant(self.plan.case).hour(self.case.start)
        transfers = list(self.past.transfers)
        for transfer in later.transfers:
            moved = evolve(transfer, start=transfer.start + hour, end=transfer.end + hour)
            if carries_on(plant, transfer):
                first = max((t for t in self.past.transfers if t.line == transfer.line), key=lambda t: t.end)
                transfers.remove(first)
                moved = evolve(moved, start=first.start, volume=first.volume + moved.volume)
            transfers.append(moved)
        return hybrid.Schedule(transfers, case=self.plan.case)

    def assert_the_rest_is_valid_and_adds_up(self):
        whole, past, rest = (replay(Plant(each.case), each) for each in (self.plan, self.past, self.rest))
        assert rest.broken == ()
        # An order in progress is not short yet, though a case that ended now would say so.
        for part in whole.parts.keys() - {"shortfall"}:
            assert past.parts[part] + rest.parts[part] == about(whole.parts[part]), part

    def assert_joins(self, plans):
        earned = hybrid.check(self.plan.case, self.plan).profit - hybrid.check(self.case, self.rest).profit
        plant = Plant(self.plan.case)
        for later in plans:
            verdict = replay(plant, self.joined(later))
            assert verdict.broken == ()
            assert verdict.profit == about(earned + later.profit)


def hour_within(case, rng):
    step = case.step or 0.5
    count = int((case.end - case.start) / timedelta(hours=step) - 1e-6)
    return step * rng.randint(1, count) if count else None
