"""Makes machine code of a formula, through LLVM.

Every value is a double, and a condition is 0 or 1. No instruction has a fast-math flag, so LLVM neither reorders nor
fuses any, and each rounds as it does in Python.
"""

import ctypes
import struct
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding

from agents.parts.unrolling import Formula


def _comparison(test: str) -> str:
    return f"{{v}}.is = fcmp {test} double {{0}}, {{1}}; {{v}} = select i1 {{v}}.is, double 1.0, double 0.0"


def _choice(chosen: str, otherwise: str) -> str:
    return f"{{v}}.is = fcmp une double {{0}}, 0.0; {{v}} = select i1 {{v}}.is, double {chosen}, double {otherwise}"


_REMAINDER = "{v}.rest = frem double {0}, {1}; {v}.under = fcmp olt double {v}.rest, 0.0"
_INSTRUCTIONS = {
    "{0} + {1}": "{v} = fadd double {0}, {1}",
    "{1} + {0}": "{v} = fadd double {1}, {0}",
    "{0} - {1}": "{v} = fsub double {0}, {1}",
    "{1} - {0}": "{v} = fsub double {1}, {0}",
    "{0} * {1}": "{v} = fmul double {0}, {1}",
    "{1} * {0}": "{v} = fmul double {1}, {0}",
    "{0} / {1}": "{v} = fdiv double {0}, {1}",
    "{1} / {0}": "{v} = fdiv double {1}, {0}",
    "{0} % {1}": _REMAINDER + "; {v}.up = select i1 {v}.under, double {1}, double 0.0"
    "; {v} = fadd double {v}.rest, {v}.up",
    "{0} // {1}": _REMAINDER
    + "; {v}.whole = fsub double {0}, {v}.rest; {v}.times = fdiv double {v}.whole, {1}"
    "; {v}.down = uitofp i1 {v}.under to double; {v} = fsub double {v}.times, {v}.down",
    "-{0}": "{v} = fneg double {0}",
    "abs({0})": "{v} = call double @llvm.fabs.f64(double {0})",
    "sqrt({0})": "{v} = call double @llvm.sqrt.f64(double {0})",
    "{0} < {1}": _comparison("olt"),
    "{0} <= {1}": _comparison("ole"),
    "{0} > {1}": _comparison("ogt"),
    "{0} >= {1}": _comparison("oge"),
    "{0} == {1}": _comparison("oeq"),
    "{0} != {1}": _comparison("une"),
    "not {0}": _choice("0.0", "1.0"),
    "{0} and {1}": _choice("{1}", "{0}"),
    "{0} or {1}": _choice("{0}", "{1}"),
    "{1} if {0} else {2}": _choice("{1}", "{2}"),
}

# Works out a kernel's lines from `first` on. Returns the line that it cannot do, or else the number of lines.
_KERNEL = """
declare double @llvm.fabs.f64(double)
declare double @llvm.sqrt.f64(double)
define i64 @main(ptr %row, ptr %numbers, ptr %given, ptr %written, i64 %first, i64 %lines) {{
start:  br label %next
next:   %line = phi i64 [%first, %start], [%after, %write]
        %more = icmp slt i64 %line, %lines
        br i1 %more, label %work, label %stop
work:   {work}
        %cannot = fcmp une double {cannot}, 0.0
        br i1 %cannot, label %stop, label %write
write:  {write}
        %after = add i64 %line, 1
        br label %next
stop:   ret i64 %line
}}"""

# Runs the steps from `first` to `last`, counted through all ticks. Returns the step at which it stopped, and leaves
# the line in `cursor`, where it also finds the line to begin with. program.py fills the table of steps.
_DRIVER = """
define i64 @main(ptr %memory, i64 %width, ptr %table, i64 %steps, i64 %first, i64 %last, ptr %cursor) {{
start:  %resumed = load i64, ptr %cursor
        br label %next
next:   %at = phi i64 [%first, %start], [%after, %work]
        %line = phi i64 [%resumed, %start], [0, %work]
        store i64 %line, ptr %cursor
        %more = icmp slt i64 %at, %last
        br i1 %more, label %look, label %stop
look:   %tick = udiv i64 %at, %steps
        %step = urem i64 %at, %steps
        {entries}
        %compiled = icmp ne i64 %code, 0
        br i1 %compiled, label %work, label %stop
work:   %offset = mul i64 %tick, %width
        %row = getelementptr double, ptr %memory, i64 %offset
        {tables}
        %kernel = inttoptr i64 %code to ptr
        %reached = call i64 %kernel(ptr %row, ptr %numbers, ptr %given, ptr %written, i64 %line, i64 %lines)
        store i64 %reached, ptr %cursor
        %after = add i64 %at, 1
        %whole = icmp eq i64 %reached, %lines
        br i1 %whole, label %next, label %stop
stop:   ret i64 %at
}}"""
_TABLES = ("numbers", "given", "written")
STEP = ("code", "lines", *(f"{table}.{part}" for table in _TABLES for part in ("address", "stride")))
"""A step's entries in the driver's table. A stride is the bytes from one tick's table to the next one's."""

_engines: list[Any] = []  # each owns the code that it made


@cache
def kernel_address(formula: Formula, may_give_up: bool) -> int:
    values: list[str] = []
    work: list[str] = []
    for at, (form, operands) in enumerate(formula.expressions):
        name, table = f"%value{at}", form.rstrip("0123456789")
        if operands:
            work += _INSTRUCTIONS[form].format(*(values[each] for each in operands), v=name).split("; ")
        elif table == "numbers":
            work.append(
                _load(name, "double", "%numbers", formula.numbers, "%line", int(form.removeprefix(table)))
            )
        elif table == "given":
            work.append(_place(name, "%given", formula.given, int(form.removeprefix(table))))
            work.append(f"{name} = load double, ptr {name}.in_row")
        else:
            name = "0x" + struct.pack(">d", float({"True": "1", "False": "0"}.get(form, form))).hex()
        values.append(name)
    results = [values[each] for each in formula.results]
    cannot = results.pop(0) if may_give_up else "0.0"
    write = [
        f"{_place(f'%result{at}', '%written', len(results), at)}\nstore double {value}, ptr %result{at}.in_row"
        for at, value in enumerate(results)
    ]
    return _compile(_KERNEL.format(work="\n".join(work), cannot=cannot, write="\n".join(write)))


@cache
def driver() -> Callable[..., int]:
    entries = [_load(f"%{name}", "i64", "%table", len(STEP), "%step", at) for at, name in enumerate(STEP)]
    tables = [
        f"%{name}.skip = mul i64 %tick, %{name}.stride\n%{name}.now = add i64 %{name}.address, %{name}.skip\n"
        f"%{name} = inttoptr i64 %{name}.now to ptr"
        for name in _TABLES
    ]
    address = _compile(_DRIVER.format(entries="\n".join(entries), tables="\n".join(tables)))
    whole, pointer = ctypes.c_int64, ctypes.c_void_p
    return ctypes.PYFUNCTYPE(whole, pointer, whole, pointer, whole, whole, whole, pointer)(address)


def _load(name: str, kind: str, table: str, columns: int, line: str, column: int) -> str:
    return (
        f"{name}.at = getelementptr [{columns} x {kind}], ptr {table}, i64 {line}, i64 {column}\n"
        f"{name} = load {kind}, ptr {name}.at"
    )


def _place(name: str, table: str, columns: int, column: int) -> str:
    """Finds the place in the row that a table names."""
    return (
        f"{_load(f'{name}.place', 'i64', table, columns, '%line', column)}\n"
        f"{name}.in_row = getelementptr double, ptr %row, i64 {name}.place"
    )


def _compile(assembly: str) -> int:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_default_triple().create_target_machine(opt=1, jit=True)
    _engines.append(engine := binding.create_mcjit_compiler(binding.parse_assembly(assembly), machine))
    engine.finalize_object()
    return int(engine.get_function_address("main"))
