"""What the certificate says of a user's own plants and laws, in words."""

from collections.abc import Iterator

from common.naming import name_agents
from common.wording import at_point
from coordinator.certificate import Certificate, OwnCode, about_zero

_CRASH_COSTS = {
    "exactly": "It restored a saved state to the bit in a trial, so a crash of its agent should cost nothing",
    "nearly": "It restores a saved state only nearly. After a crash of its agent the run goes on, but will not "
    "replay to the bit",
    "never": "It cannot save its state, or went on otherwise from a saved one. So a crash of its agent ends the run. "
    "The results up to then are kept",
}
_UNREPEATABLE = "Two trials with the same inputs differed, so the run will not replay to the bit"


def own_code_notes(certificate: Certificate) -> Iterator[tuple[str, str]]:
    for entry in certificate.get("own_code", []):
        sentences = [
            f"The {entry['part']} is {entry['name']}",
            *_coverage(entry, certificate),
            *_abilities(entry),
        ]
        yield name_agents(entry["agents"]), ". ".join(sentences) + "."


def own_code_warnings(certificate: Certificate) -> Iterator[str]:
    """For a doubtful model, and for the FMUs that fall short of what a run usually promises."""
    for entry in certificate.get("own_code", []):
        if "far_start" in entry:
            yield f"{name_agents(entry['agents'])}: {about_zero(entry['far_start']).replace('The', 'the', 1)}."
        if entry.get("restores", "exactly") != "exactly":
            yield (
                ". ".join(
                    [f"{name_agents(entry['agents'])}: the plant is {entry['name']}", *_abilities(entry)]
                )
                + "."
            )


def replay_suspects(certificate: Certificate) -> str | None:
    entries = certificate.get("own_code", [])
    for entry in entries:
        if not entry.get("repeats", True):
            return f"{entry['name']} does not give the same outputs twice"
    for entry in entries:
        if entry.get("restores") == "nearly":
            return (
                f"{entry['name']} restores a saved state only nearly, which shows after a crash or a resume"
            )
    if names := ", ".join(dict.fromkeys(entry["name"] for entry in entries)):
        return f"Look in {names} for hidden state, randomness, or files and libraries that have changed"
    return None


def _coverage(entry: OwnCode, certificate: Certificate) -> Iterator[str]:
    if entry["part"] == "law":
        yield "Nothing is certified of it"
        if certificate["agents"]:
            yield (
                "The other agents' figures take its messages for one more setpoint, and do not cover a loop that runs "
                "through it"
            )
    elif point := entry.get("point"):
        yield f"The certificate covers only its linear model at {at_point(x=point['x'], u=point['u'])}"
        if not point["at_rest"]:
            yield "That is its x0, since no equilibrium was found on the setpoint; `linearise_at` chooses another point"
    elif "model" in entry:
        yield "The certificate covers only the given motor or model"
    if "far_start" in entry:
        yield about_zero(entry["far_start"])
    if origin := entry.get("origin"):
        yield f"Its figures count from {at_point(u=origin['u'], y=origin['y'])}"


def _abilities(entry: OwnCode) -> Iterator[str]:
    if "restores" in entry:
        yield _CRASH_COSTS[entry["restores"]]
        yield from () if entry["repeats"] else [_UNREPEATABLE]
