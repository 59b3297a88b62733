"""A run of imperfect motors and all three supervisors, with no sines or noise. Never regenerate it."""

from pathlib import Path

import coopftc
from tests.support.scenarios import assert_same_bits, entries

RUN = Path(__file__).parent / "format-2" / "adaptive"


def test_it_replays_to_the_bit_through_rejections_and_returns(tmp_path):
    stored = coopftc.open_run(RUN)
    assert {each["agent"] for each in entries(stored, "alarm_cleared")} == {1, 2, 3}
    result = coopftc.replay(stored, tmp_path, figure=False)
    assert result.matched, result.first_difference
    assert_same_bits(result.run, stored)
    assert entries(result.run, "alarm", "alarm_cleared") == entries(stored, "alarm", "alarm_cleared")
