import numpy as np
import pytest

import coopftc
from tests.support.scenarios import assert_same_bits, entries, paper, paper_agent


def family(count, graph, **keys):
    member = paper_agent(1, count=count, spread=0.05, x0="random")
    return paper(graph, agents=[member], **keys)


@pytest.mark.parametrize(
    "graph",
    [{"kind": "grid", "pinned": "every 7"}, {"kind": "random", "degree": 12}, {"kind": "tree"}],
    ids=str,
)
def test_sharing_agents_among_processes_changes_no_bit(simulate, graph):
    events = [
        {"at": 0.2, "kind": "link", "to": "10-30", "loss": 0.5, "jitter": 0.03},
        {"at": 0.5, "kind": "crash", "agent": "every 9", "for": 0.2},
    ]
    scenario = coopftc.load(family(40, graph, duration=1, events=events, network={"stale_after": 0.03}))
    shared = simulate(scenario, engine="processes", processes=3)
    assert [
        each["agents"] for each in sorted(entries(shared, "joined"), key=lambda each: each["agents"])
    ] == [
        list(range(1, 14)),
        list(range(14, 27)),
        list(range(27, 41)),
    ]
    assert_same_bits(shared, simulate(scenario))


def test_a_thousand_agents_do_what_one_does(simulate):
    """Identical agents on a cycle always agree, so each sees only 0.4 of its error from the setpoint."""
    many = simulate(paper(agents=[paper_agent(1, count=1000)], clock={"record_every": 10}))
    one = simulate(paper("star", size=1, design={"delta": 0.3, "alpha": 0.2, "integral_gain": 36}))
    expected = np.broadcast_to(one.arrays()["y"][::10], (20, 1000, 1))
    np.testing.assert_allclose(many.arrays()["y"], expected, atol=1e-13)


def test_a_process_each_for_very_many_agents_must_be_asked_for(simulate):
    with pytest.raises(coopftc.InputError, match="`processes=201` insists"):
        simulate(family(201, "cyclic"), engine="processes")
