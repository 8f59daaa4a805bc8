# SPDX-License-Identifier: GPL-3.0-or-later
"""The block definitions and examples, through GNU Radio Companion's own generator."""

import ast
import inspect
import os
import re
import runpy
import subprocess
import sys
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, oac
from gnuradio.grc.core.platform import Platform

from support import ROOT, commands
from support.lessons import SHOWS
from support.waiting import run_until

DEFINITIONS = {
    path.name.removesuffix(".block.yml"): yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "grc").iterdir())
}
EXAMPLES = sorted(path.stem for path in (ROOT / "examples").glob("*.grc"))
# A block's name says where to look for it. The first word that it has decides.
CATEGORIES = {
    "Schemes": ("Scheme",),
    "OFDM": ("OFDM",),
    "Nodes": ("Node",),
    "Radios": ("Radio", "Air"),
    "Channels": ("Channel", "Room"),
    "Votes": ("Vote", "Majority"),
    "Cast and Listen": ("Cast", "Listen"),
    "Displays and Files": ("View", "Round"),
    "Flight": ("UAV", "MAVLink", "Field"),
}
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


def made_from(graph, block):
    code = block.templates.render("var_make" if block.is_variable else "make").split("\nself.")[0]
    return eval(code.removeprefix("self.block = block = "), dict(graph.namespace))


# What only Companion has: a window's place, a choice of ports, and values for other calls.
COMPANIONS_OWN = {"gui_hint", "key_file", "messages", "reading", "room", "window"}


# The radio opens a device, so tests/integration/test_radio_examples.py constructs it on the bench.
@pytest.mark.parametrize("block_id", [name for name in DEFINITIONS if name != "oac_radio"])
def test_every_definition_constructs_its_block_with_the_constructors_own_names(platform, block_id):
    own = {"url": f"udpin:127.0.0.1:{commands.free_port()}"} if "mavlink" in block_id else {}
    graph, block = placed(platform, block_id, **own)
    assert not errors(block)
    made = made_from(graph, block)
    accepted = {*inspect.signature(type(made).__init__).parameters, *COMPANIONS_OWN}
    for rest, fields in (("conditions", oac.Conditions), ("guidance", oac.Guidance)):
        accepted |= {*inspect.signature(fields).parameters} if rest in accepted else set()
    assert {parameter["id"] for parameter in DEFINITIONS[block_id]["parameters"]} <= accepted
    if not block.is_variable:
        streams = [port.item_size for port in block.sources if port.domain == "stream"]
        assert streams == [
            made.output_signature().sizeof_stream_item(n) for n in range(len(streams))
        ]
    if "mavlink" in block_id:
        made.stop()


def test_every_block_has_a_definition_with_help_on_each_parameter():
    names = {
        name
        for name in oac.__all__
        if hasattr(getattr(oac, name), "to_basic_block") or name.endswith("_node")
    }
    assert len(names) > 5
    assert {f"oac_{name}" for name in names} <= DEFINITIONS.keys()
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
        ("oac_vote_source", {"votes": "(1, 2, 0)"}),
        ("oac_vote_source", {"votes": "(1, 0)"}),
        ("oac_virtual_air", {"num_sensors": "0"}),
        ("oac_room", {"size": "(1, 2)"}),
        ("oac_sensor_node", {"reads": "votes", "reading": "(0.5, 0, 0)"}),
    ],
)
def test_a_bad_value_turns_the_block_red(platform, block_id, values):
    assert errors(placed(platform, block_id, **values)[1])


def labels_after(heading, definition):
    text = " ".join(definition["documentation"].split())
    found = re.search(rf"{heading}: (.*?)\.( Fixed|$)", text)
    return found[1].split(", ") if found else []


def is_live(definition, parameter):
    return f"${{{parameter['id']}}}" in " ".join(definition["templates"].get("callbacks", []))


@pytest.mark.parametrize("definition", DEFINITIONS.values(), ids=DEFINITIONS)
def test_every_parameter_has_a_callback_or_is_marked_as_fixed(definition):
    live = [p["label"] for p in definition["parameters"] if is_live(definition, p)]
    fixed = [p["label"] for p in definition["parameters"] if p["label"] not in live]
    assert labels_after("Can change while running", definition) == live
    assert labels_after("Fixed at the start", definition) == fixed


@pytest.mark.parametrize("definition", DEFINITIONS.values(), ids=DEFINITIONS)
def test_a_blocks_category_follows_from_its_name(definition):
    words = {*definition["label"].split()}
    category = next(name for name, known in CATEGORIES.items() if words & {*known})
    assert definition["category"] == f"[Over-the-Air Vote]/{category}"


def dropped(platform, *names):
    """Blocks as they come from the palette, with the ids that Companion gives them."""
    graph = platform.make_flow_graph()
    graph.options_block.params["id"].set_value("dropped")
    graph.options_block.params["generate_options"].set_value("no_gui")
    made = [graph.new_block(f"oac_{name}") for name in names]
    for number, block in enumerate(made):
        block.params["id"].set_value(f"{block.key}_{number}")
    graph.rewrite()
    return graph, made


def generated(platform, graph):
    graph.rewrite()
    graph.validate()
    assert not list(graph.iter_error_messages())
    platform.Generator(graph, ".").write()
    return runpy.run_path("dropped.py")["dropped"]()


UPLINK = ("vote_encoder", "ofdm_mapper", "multiple_access_channel", "ofdm_demapper", "mv_detector")


@pytest.mark.parametrize("unused", [(), ("complementary_scheme", "ofdm", "link")])
def test_an_uplink_of_dropped_blocks_runs_and_gives_the_sources_majority(platform, unused):
    graph, made = dropped(platform, *unused, "vote_source", *UPLINK, "round_csv_sink")
    for before, after in pairwise(made[len(unused) :]):
        graph.connect(before.sources[0], after.sinks[0])
    running = generated(platform, graph)
    display = oac.round_display(oac.ComplementaryScheme())
    running.connect(getattr(running, made[-2].name), display)
    run_until(running, lambda: len(display.rounds()) > 40)
    assert list(display.rounds()[-1]["tally"]) == [50, 10, -10]
    assert np.sign(np.sum([each["votes"] for each in display.rounds()], 0)).tolist() == [1, 1, -1]


def test_a_flight_of_dropped_blocks_climbs_to_its_first_waypoint(platform):
    graph, made = dropped(platform, "sensor_field", *UPLINK, "uav_controller")
    for before, after in pairwise(made):
        graph.connect(before.sources[0], after.sinks[0])
    graph.connect(made[-1].get_source("command"), made[0].get_sink("command"))
    running = generated(platform, graph)
    run_until(running, lambda: running.oac_sensor_field_0.position()[2] > 1)


def test_dropped_nodes_agree_on_the_link_and_the_number_of_sensors(platform):
    names = ("virtual_air", "uav_node", "simulated_uav", "sensor_node")
    graph, made = dropped(platform, *names)
    graph.validate()
    assert not any(map(errors, made))
    assert len({block.params["num_sensors"].get_evaluated() for block in made[:3]}) == 1


def test_a_variable_named_scheme_reaches_the_blocks_that_keep_their_default(platform):
    graph, (scheme, ofdm, link, mapper, node) = dropped(
        platform, "complementary_scheme", "ofdm", "link", "ofdm_mapper", "sensor_node"
    )
    for block, name in ((scheme, "scheme"), (ofdm, "ofdm"), (link, "link")):
        block.params["id"].set_value(name)
    scheme.params["m"].set_value("5")
    platform.save_flow_graph("named.grc", graph)
    stored = platform.make_flow_graph("named.grc")
    stored.rewrite()
    assert stored.get_block(mapper.name).sinks[0].vlen == 32
    assert stored.get_block(node.name).params["link"].get_evaluated().scheme.m == 5


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_starts_within_a_laptops_canvas_and_has_its_note_at_the_top(example):
    # At 1366 x 768 the canvas is 1170 x 530, and the smallest block with its port 100 x 32.
    placed = yaml.safe_load((ROOT / "examples" / f"{example}.grc").read_text())["blocks"]
    corners = {block["name"]: block["states"]["coordinate"] for block in placed}
    assert (np.max(list(corners.values()), axis=0) <= (1070, 498)).all()
    assert corners["what_to_watch"][1] == 8


LIVE = [
    (block_id, parameter["id"])
    for block_id, definition in DEFINITIONS.items()
    for parameter in definition["parameters"]
    if is_live(definition, parameter)
]
# The others are numbers, and become 2.
CHANGED = {
    "ballot": (0, 1, 0),
    "channel": "flat",
    "coherence": "static",
    "fading": "eva",
    "fence": ((0, 1), (0, 1), (0, 1)),
    "reading": (1, 0, -1),
    "room": oac.Room((4, 4, 4)),
    "route": [(1, 2, 3)],
    "size": (5, 4, 3),
    "votes": 50 * [(-1, 0, 1)],
    "waypoints": [(1, 2, 3)],
    "wind": (1, 0, 0),
}


def setters_of(platform, graph):
    """An object with the variables and the setters that Companion generates, but no window."""
    generator = platform.Generator(graph, ".")
    generator.write()
    module = ast.parse(Path(generator.file_path).read_text())
    (kind,) = (node for node in module.body if isinstance(node, ast.ClassDef))
    methods = [node for node in kind.body if node.name.startswith(("get_", "set_"))]
    kind.bases, kind.body, module.body, names = [], methods, [kind], dict(graph.namespace)
    # As in the generated file, the variables are no globals.
    variables = {block.name: names.pop(block.name) for block in graph.get_variables()}
    exec(compile(module, "generated", "exec"), names)
    running = names[kind.name]()
    vars(running).update(variables)
    return running


@pytest.mark.parametrize(("block_id", "key"), LIVE)
def test_a_changed_variable_reaches_the_block(platform, block_id, key):
    graph, block = placed(platform, block_id)
    # It has the parameter's name, as users' variables often do.
    variable, before = graph.new_block("variable"), block.params[key].to_code()
    variable.params["id"].set_value(key)
    variable.params["value"].set_value(before)
    block.params[key].set_value(key)
    if is_settings := block.is_variable:
        block = graph.new_block("oac_multiple_access_channel")
        block.params["id"].set_value("air")
        block.params["channel"].set_value("block")
    graph.rewrite()
    graph.validate()
    running, spy = setters_of(platform, graph), mock.Mock(wraps=made_from(graph, block))
    setattr(running, block.name, spy)
    getattr(running, f"set_{key}")(wanted := CHANGED.get(key, 2))
    ((_, (given,), _),) = spy.method_calls
    assert (getattr(given, "fading" if key == "room" else key) if is_settings else given) == wanted


def test_a_slider_on_a_fault_reaches_the_running_channel(platform):
    stored = platform.make_flow_graph(str(ROOT / "tests/cases/slider_fault.grc"))
    stored.rewrite()
    stored.validate()
    platform.Generator(stored, ".").write()
    graph, floors = runpy.run_path("nogui.py")["nogui"](), blocks.vector_sink_f()
    graph.connect((graph.d, 1), floors)
    graph.c.set_waypoints([(0, 0, 10_000)])
    changed_at = []

    def has_run_on():
        if not changed_at and len(floors.data()) > 50:
            graph.set_cfo(64)
            changed_at.append(graph.air.nitems_written(0) // graph.ofdm.symbol_len)
        return changed_at and len(floors.data()) > changed_at[0] + 12

    run_until(graph, has_run_on)
    # Such offsets spread 20 sensors' unit power on 64 bins over all 128. The noise is 0.1.
    assert np.mean(floors.data()[:50]) == pytest.approx(0.1, rel=0.2)
    assert np.mean(floors.data()[changed_at[0] + 2 :]) > 3


@pytest.mark.parametrize("example", [name for name in EXAMPLES if name not in SHOWS])
def test_the_other_examples_compile(platform, example):
    driver = {"usrp": "uhd", "pluto": "iio"}.get(example.split("_")[1])
    if driver and not find_spec(f"gnuradio.{driver}"):
        pytest.skip(f"gr-{driver} is not installed")
    graph = platform.make_flow_graph(str(ROOT / "examples" / f"{example}.grc"))
    graph.rewrite()
    graph.validate()
    assert not list(graph.iter_error_messages())
    generator = platform.Generator(graph, ".")
    generator.write()
    compile(Path(generator.file_path).read_text(), example, "exec")


@pytest.mark.slow
@pytest.mark.parametrize("example", SHOWS)
def test_an_example_without_a_radio_shows_what_its_note_says(example, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)
    ended = commands.run(f"grc --compile {example}")
    assert ended.returncode == 0, ended.stdout + ended.stderr
    subprocess.run([sys.executable, "-m", "support.lessons", example], check=True, timeout=300)
