import pytest

from coordinator.clock.pacing import Pacer


def test_lateness_is_counted_and_does_not_become_drift():
    pacer, now = Pacer(dt=0.001, agents=4, longest=1000, speed=2), 100.0
    assert pacer.window == 100
    for start in range(0, 1_000_000, 100):
        now = max(now, pacer.due(start, start + 100, now)) + (0.12 if start == 5000 else 0.003)
        pacer.committed(start + 100, now)
    assert now == pytest.approx(100 + 500 + 0.003, abs=1e-9)
    # 0.12 s late, then 0.073 s, then within its 0.05 s again.
    assert (pacer.overruns, pacer.largest_lag) == (2, pytest.approx(0.12))


def test_a_restart_goes_on_from_now():
    pacer = Pacer(dt=0.01, agents=4, longest=1000, speed=1)
    assert pacer.due(0, 5, 10.0) == pytest.approx(10.05)
    pacer.restart()
    assert pacer.due(5, 10, 70.0) == pytest.approx(70.05)


def test_a_slow_run_knows_its_lag_and_the_speed_that_it_reaches():
    pacer = Pacer(dt=0.001, agents=4, longest=1000, speed=1)
    pacer.due(0, 50, 0.0)
    for window in range(1, 41):
        pacer.committed(50 * window, 0.125 * window)
    assert pacer.behind == pytest.approx((3.0, 4.875, 0.4))
    pacer.committed(5200, 5.21)
    assert (pacer.behind, pacer.caught_up) == (None, True)
