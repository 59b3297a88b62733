"""A fit and a diagnosis in words."""

from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from common.wording import command_line, counted, printable
from coopftc.cli.terminal import plain_console
from coopftc.measurements.documents import Diagnosis, Fit, LogFacts

_MEANINGS = {
    "J": "inertia",
    "b": "viscous friction",
    "M": "torque constant",
    "R": "resistance",
    "L": "inductance",
    "friction": "Coulomb friction",
    "brush_drop": "of brushes and driver",
    "delay": "of the input",
    "speed_lag": "of the speed sensor",
    "current_offset": "of the current sensor",
    "gain": "steady speed per volt",
    "time_constant": "to 63% of a step",
    "second_lag": "of winding or filter",
    "dead_band": "input that gives no speed",
    "coasting_rate": "slowing per speed",
    "coasting_loss": "slowing at any speed",
}
_UNITS = {"speed": "rad/s", "current": "A"}
_MOST_ALARMS = 20


def print_fit(fit: Fit, out: Path | None, figure: Path | None) -> None:
    console = plain_console()
    _print_log(console, fit["log"])
    table = _table("", "value", "± at 95%", "unit", "")
    for name, each in fit["values"].items():
        table.add_row(
            name, f"{each['value']:.4g}", f"{each['uncertainty']:.2g}", each["unit"], _MEANINGS[name]
        )
    console.print(table)
    if not all(each["value"] for each in fit["values"].values()):
        console.print("A value of 0 is one that this log cannot tell from zero.")
    if "model" in fit["agent"]:
        console.print(
            "The speed alone cannot give R, L, M or J, so the agent is a linear model without them."
        )
    if fit["brakes"] is not None:
        console.print(
            "The drive brakes." if fit["brakes"] else "The drive does not brake: the motor coasts down."
        )
    unused = fit["validation_percent"]
    for name, percent in fit["fit_percent"].items():
        checked = f", and {unused[name]:.1f}% on the second half when fitted on the first" if unused else ""
        console.print(
            f"The {name} fits to {percent:.1f}%{checked}. Its noise is {fit['noise'][name]:.2g} {_UNITS[name]}."
        )
    if not unused:
        console.print("One half of the log has no change of input, so no data were left to check the fit on.")
    _print_end(console, fit["cautions"], figure)
    if out is not None:
        console.print(f"Agent: {printable(out)}", soft_wrap=True)
        console.print(
            f"Next: {command_line(['coopftc', 'init', 'network.yaml', '--agent', str(out)])}", soft_wrap=True
        )


def print_diagnosis(diagnosis: Diagnosis, figure: Path | None) -> None:
    console, alarms = plain_console(), diagnosis["alarms"]
    _print_log(console, diagnosis["log"])
    if diagnosis["delay"]:
        console.print(f"The input was shifted by {diagnosis['delay']:.2g} s to match the sensors.")
    if alarms:
        table = _table("sensor", "rejected at (s)", "taken back at (s)", "speed read", "speed used")
        for each in alarms[:_MOST_ALARMS]:
            back = "never" if each["until"] is None else f"{each['until']:.6g}"
            table.add_row(
                each["sensor"], f"{each['t']:.6g}", back, f"{each['reading']:.4g}", f"{each['estimate']:.4g}"
            )
        console.print(table)
    more = f" The first {_MOST_ALARMS} are listed." * (len(alarms) > _MOST_ALARMS)
    count = counted(len(alarms), "alarm") if alarms else "No alarm"
    console.print(f"{count} from watching the {' and the '.join(diagnosis['sensors'])}.{more}")
    _print_end(console, diagnosis["cautions"], figure)


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in headings:
        table.add_column(heading, justify="left" if heading in ("", "unit", "sensor") else "right")
    return table


def _print_log(console: Console, log: LogFacts) -> None:
    console.print(" ".join([f"Read {counted(log['rows'], 'row')}, {log['dt']:g} s apart.", *log["notes"]]))


def _print_end(console: Console, cautions: list[str], figure: Path | None) -> None:
    for caution in cautions:
        console.print(f"Caution: {caution}")
    if figure is not None:
        console.print(f"Figure: {printable(figure)}", soft_wrap=True)
