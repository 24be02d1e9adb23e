import pytest

import hybrid
from benchmarks.generator import GENERATED, generate, written


@pytest.mark.parametrize("name", ["tuning-week-1", "held-out-shop-2", "days-15", "held-out-batch-1"])
def test_a_case_is_seeded_by_its_name_and_reads_back(name, tmp_path):
    assert hybrid.read_case(written(name, tmp_path)) == generate(name)


def test_the_halves_are_the_same_size_and_differ():
    assert 2 * sum(name.startswith("tuning") for name in GENERATED) == len(GENERATED)
    assert generate("tuning-week-1").sources != generate("held-out-week-1").sources
