"""What a later release may add to a run folder, and what this one says to it."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import msgpack
import pytest

import coopftc
from common.parts import DrivePart, Saturation
from common.wire.messages import array_codec
from coordinator.store.records import FORMAT

STORED = Path(__file__).parent


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED / f"format-{FORMAT}" / "run", tmp_path / "run")


def change_the_first_unit(folder, change):
    version, kind, body = msgpack.unpackb((folder / "matrices.msgpack").read_bytes())
    change(body["models"][0])
    (folder / "matrices.msgpack").write_bytes(msgpack.packb([version, kind, body]))


def test_a_newer_format_is_refused(folder):
    (folder / "run.json").write_text(json.dumps({"format": FORMAT + 1}))
    with pytest.raises(coopftc.InputError, match=f"has format {FORMAT + 1}.* Install a newer coopftc"):
        coopftc.open_run(folder)


@pytest.mark.parametrize(
    ("added", "named"),
    [({"kind": "stepper"}, "the kind 'stepper'"), ({"friction": 1.0}, "the field 'friction'")],
)
def test_an_unknown_kind_or_field_is_named_and_not_ignored(folder, added, named):
    change_the_first_unit(folder, lambda unit: unit["plant"].update(added))
    with pytest.raises(coopftc.InputError, match=f"matrices.msgpack: {named}.* Install a newer coopftc"):
        coopftc.replay(folder)


def test_a_record_that_gains_a_field_with_a_default_still_reads_what_was_stored():
    class Role(DrivePart):
        pass

    @dataclass(frozen=True)
    class Later(Role):
        kind = Saturation.kind

        u_max: float
        brakes: bool = True

    @dataclass(frozen=True)
    class Holder:
        drive: Role

    frame = msgpack.packb([FORMAT, "Holder", {"drive": {"kind": "saturation", "u_max": 2.0}}])
    assert array_codec(Holder, version=FORMAT).decode(frame) == Holder(Later(2.0, brakes=True))
