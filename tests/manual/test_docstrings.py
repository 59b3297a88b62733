"""Every public function and class explains itself, with an example that runs."""

import doctest
import inspect
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

import coopftc
from tests.own_code.support import EXAMPLES


def public():
    for name in coopftc.__all__:
        thing = getattr(coopftc, name)
        if inspect.isclass(thing) or inspect.isfunction(thing):
            yield name, thing
        for member, method in vars(thing).items() if inspect.isclass(thing) else ():
            if inspect.isfunction(method) and not member.startswith("_"):
                yield f"{name}.{member}", method


PUBLIC = dict(public())
LIVE = sorted(
    (name for name, thing in PUBLIC.items() if "connect()" in thing.__doc__), key=lambda name: "stop" in name
)


def run_examples(name):
    examples = doctest.DocTestParser().get_doctest(
        inspect.getdoc(PUBLIC[name]), {"coopftc": coopftc}, name, None, 0
    )
    assert doctest.DocTestRunner().run(examples).failed == 0, name


@pytest.mark.parametrize("name", PUBLIC)
def test_it_has_an_example_and_names_its_parameters(name):
    thing = PUBLIC[name]
    text = inspect.getdoc(thing)
    assert "Examples\n--------\n>>> " in text
    if inspect.isfunction(thing) and " as `coopftc." not in text:
        documented = re.findall(
            r"^\**(\w+)(?: :|\n {4})", text.partition("Parameters")[2].partition("\n\n")[0], re.MULTILINE
        )
        assert documented == [each for each in inspect.signature(thing).parameters if each != "self"]


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "bench-log.csv", tmp_path)
    coopftc.run(
        coopftc.load("paper-star", {"clock.duration": 1}), out="runs/first", engine="local", figure=False
    )
    for name in PUBLIC.keys() - LIVE:
        run_examples(name)


def test_the_examples_that_steer_run(tmp_path, monkeypatch, address):
    monkeypatch.chdir(tmp_path)
    endless = coopftc.load("paper-star", {"clock.duration": None})
    with ThreadPoolExecutor() as pool, coopftc.connect(address, timeout=90) as network:
        running = pool.submit(coopftc.run, endless, engine="local", speed=0.1, bind=address, figure=False)
        try:
            network.status()
            for name in LIVE:
                run_examples(name)
        except BaseException:
            network.stop()
            raise
    assert running.result().summary["ending"] == "stopped"


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda: coopftc.run("paper-star", out=".", engine="local"), "`out`"),
        (lambda: coopftc.run("paper-star", processes=0), "`processes`"),
        (lambda: coopftc.coordinate("paper-star", bind="tcp://0.0.0.0:0"), "`insecure=True`"),
        (lambda: coopftc.coordinate("paper-star", resume="if-killed", out="x"), "`resume=True`"),
        (lambda: coopftc.run("paper-star", dashboard="nowhere"), "`dashboard`"),
        (lambda: coopftc.sweep("paper-star", samples=2, metrics=["x"]), "`metrics`"),
        (lambda: coopftc.connect("tcp://127.0.0.1:1", timeout=-1), "`timeout`"),
        (lambda: coopftc.load("paper-star", ["clock.seed=1"]), "`overrides`"),
    ],
)
def test_an_error_names_the_argument_and_no_flag(call, argument):
    with pytest.raises(coopftc.InputError) as refusal:
        call()
    assert (argument in str(refusal.value), "--" in str(refusal.value)) == (True, False)
