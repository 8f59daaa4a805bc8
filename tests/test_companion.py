# SPDX-License-Identifier: GPL-3.0-or-later
"""The block definitions and examples, through GNU Radio Companion's own generator."""

import inspect
import subprocess
import sys
import textwrap
from importlib.util import find_spec
from pathlib import Path

import pytest
import yaml
from gnuradio import gr, oac
from gnuradio.grc.core.platform import Platform

from support import ROOT, commands

DEFINITIONS = {
    path.name.removesuffix(".block.yml"): yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "grc").iterdir())
}
EXAMPLES = sorted(path.stem for path in (ROOT / "examples").glob("*.grc"))
SHARED = {"scheme": "oac_complementary_scheme", "ofdm": "oac_ofdm", "link": "oac_link"}


@pytest.fixture(scope="module")
def platform():
    settings = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
    known = inspect.signature(Platform.Config).parameters
    companion = Platform(**{key: value for key, value in settings.items() if key in known})
    companion.build_library([str(ROOT / "grc"), *companion.config.block_paths])
    return companion


def placed(platform, block_id, **values):
    """A block with its defaults, beside the variables that those name."""
    graph = platform.make_flow_graph()
    graph.options_block.params["id"].set_value("test")
    for name, key in [*SHARED.items(), ("block", block_id)]:
        block = graph.new_block(key)
        block.params["id"].set_value(name)
    for key, value in values.items():
        block.params[key].set_value(value)
    graph.rewrite()
    graph.validate()
    return graph, block


def errors(block):
    return [text for _, text in block.iter_error_messages() if "not connected" not in text]


# The radio opens a device, so tests/test_radio_examples.py constructs it on the bench.
@pytest.mark.parametrize("block_id", [name for name in DEFINITIONS if name != "oac_radio"])
def test_every_definition_constructs_its_block_with_the_constructors_own_names(platform, block_id):
    own = {"url": f"udpin:127.0.0.1:{commands.free_port()}"} if "mavlink" in block_id else {}
    graph, block = placed(platform, block_id, **own)
    assert not errors(block)
    code = block.templates.render("var_make" if block.is_variable else "make").split("\nself._")[0]
    made = eval(code.removeprefix("self.block = block = "), dict(graph.namespace))
    accepted = {*inspect.signature(type(made).__init__).parameters, "gui_hint"}
    for rest, fields in (("conditions", oac.Conditions), ("guidance", oac.Guidance)):
        accepted |= {*inspect.signature(fields).parameters} if rest in accepted else set()
    assert {parameter["id"] for parameter in DEFINITIONS[block_id]["parameters"]} <= accepted
    for callback in block.templates.render("callbacks"):
        eval(f"made.{callback}", {"made": made})
    if not block.is_variable:
        streams = [port.item_size for port in block.sources if port.domain == "stream"]
        assert streams == [
            made.output_signature().sizeof_stream_item(n) for n in range(len(streams))
        ]
    if "mavlink" in block_id:
        made.stop()


def test_every_block_has_a_definition_with_help_on_each_parameter():
    blocks = {
        name
        for name in oac.__all__
        if hasattr(getattr(oac, name), "to_basic_block") or name.endswith("_node")
    }
    assert len(blocks) > 5
    assert {f"oac_{name}" for name in blocks} <= DEFINITIONS.keys()
    for definition in DEFINITIONS.values():
        assert all(
            f"{p['label']}:" in definition["documentation"] for p in definition["parameters"]
        )


@pytest.mark.parametrize(
    ("block_id", "values"),
    [
        ("oac_complementary_scheme", {"m": "13"}),
        ("oac_complementary_scheme", {"permutation": "[1, 1]"}),
        ("oac_ofdm", {"fft_len": "32"}),
        ("oac_link", {"period_s": "0.001"}),
        ("oac_vote_encoder", {"scheme": "ofdm"}),
        ("oac_multiple_access_channel", {"num_sensors": "0"}),
        ("oac_multiple_access_channel", {"channel": "'foggy'"}),
        ("oac_uav_controller", {"waypoints": "[(1, 2)]"}),
        ("oac_sensor_field", {"num_dead": "51"}),
    ],
)
def test_a_bad_value_turns_the_block_red(platform, block_id, values):
    assert errors(placed(platform, block_id, **values)[1])


# What each example that needs no radio must come to show, and what is done to it first.
SHOWS = {
    "1_three_sensors": ("", "list(graph.majority.level()) == [1, 1, 255]"),
    "2_flight": ("graph.set_snr_db(15)", "near(graph.sensors.position(), (6, 4, 0))"),
    "3_steer_in_wind": (
        "graph.set_target_x(-2); graph.set_wind(1)",
        "near(graph.sensors.position(), (-2, 3, 6))",
    ),
}


@pytest.mark.parametrize("example", EXAMPLES)
def test_examples_compile_and_those_without_a_radio_run(example, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    driver = {"usrp": "uhd", "pluto": "iio"}.get(example.split("_")[1])
    if driver and not find_spec(f"gnuradio.{driver}"):
        pytest.skip(f"gr-{driver} is not installed")
    ended = commands.run(f"grc --compile {example}")
    name = example.partition("_")[2]
    assert ended.returncode == 0, ended.stdout + ended.stderr
    compile(Path(f"{name}.py").read_text(), name, "exec")
    if driver:
        return
    change, shows = SHOWS[example]
    program = f"""
        import math, os
        from PyQt5 import Qt
        from gnuradio import oac
        from {name} import {name}
        near = lambda position, goal: math.dist(position, goal) < 0.4
        application = Qt.QApplication([])
        graph = {name}()
        graph.pace.set_sample_rate(10 * graph.pace.sample_rate())
        graph.show()
        {change}
        oac.run(graph, go_on=lambda: application.processEvents() or not ({shows}))
        graph._view_win._refresh()
        os._exit(int(not ({shows})))
    """
    subprocess.run([sys.executable, "-c", textwrap.dedent(program)], check=True, timeout=100)
