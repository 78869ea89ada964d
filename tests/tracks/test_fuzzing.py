import itertools

import fuzzing
import pytest


@pytest.mark.parametrize("kind", fuzzing.SAMPLES)
def test_a_damaged_file_is_read_or_refused(kind, tmp_path):
    outcomes = fuzzing.outcomes(kind, tmp_path / "input.txt")
    assert set(itertools.islice(outcomes, 80)) == {True, False}
