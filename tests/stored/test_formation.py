"""A run with ratios, a ramp, lies and trimming, and with no sines or noise. Never regenerate it."""

from pathlib import Path

import coopftc
from tests.support.scenarios import assert_same_bits, entries


def test_it_replays_to_the_bit(tmp_path):
    stored = coopftc.open_run(Path(__file__).parent / "format-2" / "formation")
    result = coopftc.replay(stored, tmp_path, figure=False)
    assert result.matched, result.first_difference
    assert_same_bits(result.run, stored)
    assert entries(result.run, "link_trimmed") == entries(stored, "link_trimmed") != []
