"""Valid MuJoCo models of many kinds work, and a stored hand holds nothing else."""

import io
import os
import re
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pygame
import pytest

from envs import Hand, check_hand, draft_hand
from envs.devices.blueprint import read_blueprint, unpack
from recordings import DataWarning, InputError
from tests.envs.test_own_hand import edit
from tests.pincer import TABLE, write_pincer


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def packed(table="pincer.toml"):
    with zipfile.ZipFile(io.BytesIO(read_blueprint(table).pack())) as archive:
        return b"".join(name.encode() + archive.read(name) for name in archive.namelist())


def closed_joints(table="pincer.toml"):
    return np.radians(Hand(["rotation", "grip"], table).follow(np.ones((30, 2)))[1][-1])


def test_only_what_the_hand_uses_is_stored():
    write_pincer(".", TABLE.replace("pincer.xml", Path("pincer.xml").absolute().as_posix()))
    Path("meshes/people.csv").write_text("Ada Lovelace, 1815")
    Path("meshes/stump.obj").write_text(Path("meshes/plate.obj").read_text() + "# Ada's scan")
    edit("pincer.xml", "<asset>", '<asset><mesh file="people.csv"/><mesh file="stump.obj"/>')
    edit(
        "pincer.xml",
        "<mujoco>",
        '<mujoco><!-- Ada --><custom><text name="for" data="Ada"/></custom>',
    )
    edit("pincer.xml", "<compiler", '<compiler discardvisual="true"')
    assert b"Ada" not in packed()
    assert Path.cwd().name.encode() not in packed()
    edit("pincer.xml", '<mesh file="people.csv"/>', "")
    edit("pincer.xml", 'discardvisual="true"', "")
    assert b"Ada" not in packed()
    assert list(read_blueprint("pincer.toml").assets) == ["0-plate.obj"]


@pytest.mark.parametrize(
    "planted",
    [
        '<include file="chain.xml"/>',
        '<include file="0-plate.obj"/>',
        '<asset><model file="chain.xml"/></asset>',
        '<asset><mesh name="x" file="&#109;eshes/plate.obj"/></asset>',
        '<compiler meshdir="meshes"/>',
    ],
)
def test_a_stored_hand_reads_nothing_from_the_disk(planted):
    hand = read_blueprint(write_pincer("."))
    xml = hand.xml.replace("<worldbody>", f"{planted}<worldbody>")
    with pytest.raises(InputError, match="files that it does not hold"):
        unpack("a", replace(hand, xml=xml, assets=hand.assets | {"chain.xml": b""}).pack())


def test_a_pid_is_driven_by_its_position():
    write_pincer(".")
    edit("pincer.xml", "<position", "<pid")
    edit("pincer.xml", "ctrlrange", "posrange")
    assert closed_joints() == pytest.approx([1.4, 0.04, 0.04], abs=1e-3)
    draft_hand("pincer.xml", "draft.toml")
    assert read_blueprint("draft.toml").table.dofs["index"] == {"index": (0, 0.008, 0.04)}


def test_an_attached_model_brings_its_meshes_and_textures():
    write_pincer("lab")
    pygame.image.save(pygame.Surface((2, 2)), "lab/skin.png")
    sides = " ".join(f'file{side}="skin.png"' for side in ("up", "down", "left", "right"))
    looks = f'<texture type="2d" file="skin.png"/><texture name="cube" {sides}/>'
    looks += '<material name="a" texture="skin"/><material name="b" texture="cube"/>'
    edit("lab/pincer.xml", "<asset>", f"<asset>{looks}")
    edit("lab/chain.xml", 'type="box"', 'type="box" material="b"')
    edit("lab/chain.xml", 'type="mesh"', 'type="mesh" material="a"')
    Path("pincer.xml").write_text(
        '<mujoco><option timestep="0.004" integrator="implicitfast"/>'
        '<asset><model name="hand" file="lab/pincer.xml"/></asset>'
        '<worldbody><body><attach model="hand" prefix="right/"/></body></worldbody></mujoco>'
    )
    draft_hand("pincer.xml", "pincer.toml")
    hand = read_blueprint("pincer.toml")
    shutil.rmtree("lab")
    model = unpack("a", hand.pack()).spec().compile()
    assert (model.nmesh, model.ntex) == (1, 2)


def test_strippath():
    write_pincer(".")
    edit("pincer.xml", "<compiler", '<compiler strippath="true"')
    edit("pincer.xml", "plate.obj", r"C:\old\plate.obj")
    assert closed_joints() == pytest.approx([1.4, 0.04, 0.04], abs=1e-3)


@pytest.mark.parametrize("joint", ["<freejoint/>", '<joint type="ball"/>', '<joint type="slide"/>'])
def test_a_loose_object_is_left_out_and_a_floating_hand_is_kept(joint):
    write_pincer(".")
    block = f'<body name="block" pos="0 0 0.065">{joint}<geom size="0.02"/></body>'
    edit(
        "pincer.xml",
        '<include file="chain.xml"/>',
        block + '<body><freejoint/><geom size="0.001"/><include file="chain.xml"/></body>',
    )
    with pytest.warns(DataWarning, match="left out block"):
        assert not any(check_hand("pincer.toml").values())


def test_a_jaw_that_only_follows_another_is_no_loose_object():
    jaw = '<body pos="{}"><joint name="{}" type="slide"/><geom size="0.01"/></body>'
    Path("a.xml").write_text(
        f"<mujoco><worldbody>{jaw.format('0 0 0', 'a')}{jaw.format('1 0 0', 'b')}</worldbody>"
        '<equality><joint joint1="b" joint2="a"/></equality>'
        '<actuator><position name="a" joint="a"/></actuator></mujoco>'
    )
    Path("a.toml").write_text('mjcf = "a.xml"\n[dofs.grip]\na = [0, 0.1, 0.2]')
    assert read_blueprint("a.toml").spec().compile().njnt == 2


def test_a_draft_tells_spreading_from_bending_by_the_axes():
    joints = {"FFJ3": ("0 1 0", "-0.3 0.3"), "FFJ2": ("1 0 0", "-1 1"), "FFJ1": ("-1 0 0", "0 1.5")}
    chain = "".join(
        f'<body pos="0 0 0.03"><joint name="{name}" axis="{axis}" range="{span}" damping="0.05"/>'
        '<geom size="0.01" pos="0 0 0.02"/>'
        for name, (axis, span) in joints.items()
    )
    servos = "".join(
        f'<position name="{name}" joint="{name}" inheritrange="1"/>' for name in joints
    )
    Path("a.xml").write_text(
        f'<mujoco><compiler angle="radian"/><worldbody>{chain}{"</body>" * 3}</worldbody>'
        f"<actuator>{servos}</actuator></mujoco>"
    )
    draft_hand("a.xml", "a.toml")
    table = read_blueprint("a.toml").table
    assert table.fixed == {"FFJ3": 0}
    assert {name: ends[2] for name, ends in table.dofs["index"].items()} == {
        "FFJ2": -1,
        "FFJ1": 1.5,
    }


def test_a_draft_on_another_drive_names_the_whole_path(monkeypatch):
    def refuse(*paths):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    write_pincer("lab")
    with monkeypatch.context() as patch:
        patch.setattr(os.path, "relpath", refuse)
        draft_hand("lab/pincer.xml", "a.toml")
    assert Path(read_blueprint("a.toml").table.mjcf) == Path("lab/pincer.xml").absolute()


def test_mujoco_leaves_no_log_file():
    write_pincer(".")
    edit("pincer.xml", 'kp="50" kv="1"', 'kp="5e6"')
    assert "diverges" in check_hand("pincer.toml")["the hand is stable"]
    assert not Path("MUJOCO_LOG.TXT").exists()


def five_digits(muscles):
    """The thumb turns about its own axis, unless each digit has a flexor and an extensor."""

    def chain(name, joints, length):
        links = "".join(
            f'<body pos="0 0 {length * bool(n)}"><geom fromto="0 0 0 0 0 {length}"/>'
            f'<joint name="{name}{n}" axis="{axis}" range="{span}"/>'
            for n, (axis, span) in enumerate(joints)
        )
        return links + "</body>" * len(joints)

    digits = {name: [("1 0 0", "0 1.5")] * 3 for name in ("index", "middle", "ring", "little")}
    bodies = "".join(
        f'<body pos="{0.03 - 0.02 * n} 0 0.09">{chain(name, joints, 0.03)}</body>'
        for n, (name, joints) in enumerate(digits.items())
    )
    digits["thumb"] = [("0 -1 0", "-0.2 0.9"), ("0 -1 0", "-0.2 1.4")]
    base = '<joint name="thumb_turn" axis="0 0 -1" range="-1 1"/><joint name="thumb_out" range="0 1.2"/>'
    bodies += (
        f'<body pos="0.03 -0.01 0.03" euler="{0.9 * muscles} 0.65 0">{"" if muscles else base}'
        f'<geom fromto="0 0 0 0 0 0.036"/><body pos="0 0 0.036">{chain("thumb", digits["thumb"], 0.028)}'
        "</body></body>"
    )
    tendons = motors = ""
    for number, (name, joints) in enumerate(digits.items()):
        for own, arm in ((f"m{number}", -0.01), (f"n{number}", 0.01)) if muscles else ():
            path = "".join(f'<joint joint="{name}{n}" coef="{arm}"/>' for n in range(len(joints)))
            tendons += f'<fixed name="{own}">{path}</fixed>'
            motors += f'<muscle name="{own}" tendon="{own}" force="50" lengthrange="-0.06 0.06"/>'
    for joint in () if muscles else re.findall(r'joint name="(\w+)"', bodies):
        motors += f'<position name="{joint}" joint="{joint}" kp="1" inheritrange="1"/>'
    return (
        '<mujoco><compiler angle="radian"/><default><geom type="capsule" size="0.009"/>'
        f'<joint axis="1 0 0" damping="0.04" armature="0.0002" stiffness="{0.2 * muscles}"/></default>'
        '<worldbody><body><geom type="box" size="0.04 0.01 0.045" pos="0 0 0.045"/>'
        f"{bodies}</body></worldbody><tendon>{tendons}</tendon><actuator>{motors}</actuator></mujoco>"
    )


@pytest.mark.slow
@pytest.mark.parametrize("muscles", [False, True])
def test_a_draft_of_a_turning_thumb_or_of_opposing_muscles_passes(muscles):
    Path("a.xml").write_text(five_digits(muscles))
    draft_hand("a.xml", "a.toml")
    checks, dofs = check_hand("a.toml"), read_blueprint("a.toml").table.dofs
    assert len(dofs) == 5 and not any(checks.values())
    if muscles:
        flexor, extensor = dofs["index"]["m0"], dofs["index"]["n0"]
        assert flexor[0] < flexor[2] and extensor[0] > extensor[2]
