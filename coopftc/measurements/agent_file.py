"""A fitted agent as a commented YAML file."""

import io
from pathlib import Path

from ruamel.yaml import YAML

from common.files import output_file
from common.wording import printable
from coopftc.measurements.documents import Fit


def write_agent(fit: Fit, source: str, path: Path) -> None:
    agent, is_motor = fit["agent"], "motor" in fit["agent"]
    remarks = {
        "model": "From volts to the speed in rad/s",
        "disturbance": "The dead band, as a load in volts. It holds while the motor turns forwards",
        "u_max": "The supply, or the largest input in the log",
        "tolerance": "How far another motor of this type may be off",
        "noise": "0 where a sensor's readings repeat, whose noise is in `encoder` or `bounds`",
        "bounds": f"Raise `disturbance` to your largest load, in {'N*m' if is_motor else 'volts'}",
    }
    percent = " and ".join(f"{value:.1f}% of the {name}" for name, value in fit["fit_percent"].items())
    lines = [
        f"# Fitted to {printable(Path(source).name, lines=False)}, where it explains {percent}.",
        "# Values are in SI units.",
        f"# Name it in a scenario: agents: [{{file: {printable(path.name, lines=False)}, count: 3}}]",
    ]
    for key, value in agent.items():
        if key == "motor":
            lines.append("motor:")
            for name, number in value.items():
                lines.append(f"{f'  {name}: {_flow(number)}':26}# ± {fit['values'][name]['uncertainty']:.2g}")
        else:
            lines += [f"# {remarks[key]}."] if key in remarks else []
            lines.append(f"{key}: {_flow(value)}")
    with output_file(path) as draft:
        draft.write_text("\n".join([*lines, ""]), encoding="utf-8")


def _flow(value: object) -> str:
    """As YAML 1.1, whose readers need the point in 1.0e-05."""
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.default_flow_style, yaml.version, yaml.width = True, (1, 1), 4096
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.dump([value], text)
    return text.getvalue().partition("[")[2].rpartition("]")[0]
