# SPDX-License-Identifier: GPL-3.0-or-later
"""From lists of settings to the points of a sweep. All are checked before any is run."""

import inspect
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, fields, replace
from itertools import islice, product
from typing import Any, NamedTuple

import numpy as np

from ... import _native, checks
from ...channels.channel import FADINGS, as_channel
from ...channels.uplink import Uplink
from ...flags import flags_of
from ...limits import MAX_POINTS
from ...waveform.scheme import Scheme
from .. import polling
from ..experiment import Experiment
from ..monte_carlo import Stop
from ..named import Named, digest_of
from ..settings import UplinkSettings
from ..sum_error import SumExperiment

# For each measure: the settings that only it has, with their defaults, and its results.
OWN_SETTINGS: dict[str, dict[str, Any]] = {
    "cer": {"plus": None, "zero": 0.0, "shortcut": True, "counts": None},
    "mse": {flag.name: flag.default for flag in flags_of(SumExperiment)},
}
RESULTS = {
    "cer": ("errors", "decisions", "ties", "cer", "low", "high", "theory"),
    "mse": ("sums", "bias", "mse", "low", "high", "theory", "mse_of_mean"),
}
# The columns that release 1.0.0 lacked. They come last, and a file without them is resumed.
LATER_COLUMNS = ("groups", "tones", "ayes", "noes", "polled")
_RUN_SETTINGS = {**asdict(Stop()), "seed": None}
_UPLINK_SETTINGS = tuple(field.name for field in fields(UplinkSettings))
_SHARES_OF_PLUS = (0.5, 0.6, 0.7, 0.8, 0.9)


class Point(NamedTuple):
    record: dict[str, Any]  # every setting, as a row of the table has it
    experiment: Experiment | SumExperiment
    stop: Stop
    poll: polling.Poll | None  # if the sensors are polled, in the air time of its uplink


@dataclass(frozen=True)
class Plan:
    """A sweep's points. `swept` names the settings with several values, the slowest first."""

    measure: str
    points: list[Point]
    swept: tuple[str, ...]

    @property
    def settings(self) -> list[str]:
        return list(self.points[0].record)

    @property
    def columns(self) -> list[str]:
        """Release 0.1.0 had plus, zero and the results, in this order."""
        leading = list(OWN_SETTINGS[self.measure])[: 2 if self.measure == "cer" else 3]
        columns = dict.fromkeys([*leading, *RESULTS[self.measure], *self.settings])
        return sorted(columns, key=lambda name: name in LATER_COLUMNS)

    def with_seed(self, seed: int) -> "Plan":
        points = [point._replace(record=point.record | {"seed": seed}) for point in self.points]
        return replace(self, points=points)


def plan_of(measure: str, settings: Mapping[str, Any]) -> Plan:
    """Each setting is one value, or any collection of them. None is its default."""
    own = OWN_SETTINGS[checks.choice("measure", measure, OWN_SETTINGS)]
    names = (*_UPLINK_SETTINGS, *_RUN_SETTINGS, *reversed(own))
    given = {name: value for name, value in settings.items() if value is not None}
    for name in given.keys() - set(names):
        if any(name in others for others in OWN_SETTINGS.values()):
            raise ValueError(f"{name} is not a setting of the measure {measure}")
        raise ValueError(f"{name} is not a setting. They are {', '.join(names)}.")
    axes = {name: _axis(name, given[name]) for name in names if name in given}
    sizes = {name: len(values) for name, values in axes.items()}
    if "plus" in own and "counts" not in axes:
        sizes.setdefault("plus", len(_SHARES_OF_PLUS))
    if (count := math.prod(sizes.values())) > MAX_POINTS:
        raise ValueError(f"the sweep has {count:,} points, more than the limit of {MAX_POINTS:,}")
    # A setting that a scheme does not have makes equal points, which are run once.
    points = {tuple(point.record.values()): point for point in _points(measure, axes)}
    columns = {"errors": ["error_goal"], "counts": ["ayes", "noes"]}
    if len({ayes for ayes, _ in axes.get("counts", ())}) == sizes.get("counts"):
        columns["counts"].pop()
    swept = tuple(each for n, size in sizes.items() if size > 1 for each in columns.get(n, [n]))
    return Plan(measure, list(points.values()), swept)


def _points(measure: str, axes: dict[str, list[Any]]) -> Iterator[Point]:
    of_uplink = {name: values for name, values in axes.items() if name in _UPLINK_SETTINGS}
    others = {name: values for name, values in axes.items() if name not in of_uplink}
    for chosen in _combinations(of_uplink):
        uplink, poll, described = _contender(measure, UplinkSettings(**chosen))
        for rest in _combinations(others):
            rest = OWN_SETTINGS[measure] | _RUN_SETTINGS | rest
            stop = Stop(rest["trials"], rest["errors"], rest["max_trials"])
            run = {
                "trials": stop.trials,
                "error_goal": None if stop.trials else stop.errors,
                "max_trials": None if stop.trials else stop.max_trials,
                "seed": None if rest["seed"] is None else checks.integer("seed", rest["seed"], 0),
                "version": _native.VERSION,
            }
            for experiment in _experiments(measure, uplink, rest):
                own = {name: getattr(experiment, name) for name in OWN_SETTINGS[measure]}
                if "counts" in own:
                    own["ayes"], own["noes"] = own.pop("counts") or (None, None)
                yield Point(own | described | run, experiment, stop, poll)


def _contender(
    measure: str, settings: UplinkSettings
) -> tuple[Uplink, polling.Poll | None, dict[str, Any]]:
    """Polling gets what the complementary scheme would take with the same settings."""
    if settings.scheme != polling.NAME:
        uplink = settings.make_uplink()
        return uplink, None, settings.record(uplink) | {"polled": None}
    settings = replace(settings, scheme="complementary")
    uplink = settings.make_uplink()
    bits = polling.BITS_PER_VOTE if measure == "cer" else polling.BITS_PER_VALUE
    poll = polling.poll_of(uplink, bits)
    own = {"scheme": polling.NAME, "detector": None, "polled": poll.num_asked}
    return uplink, poll, settings.record(uplink) | own


def _combinations(axes: dict[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def _experiments(
    measure: str, uplink: Uplink, chosen: dict[str, Any]
) -> list[Experiment | SumExperiment]:
    if measure == "mse":
        return [SumExperiment(uplink, chosen["values"], chosen["centre"], chosen["spread"])]
    zero = checks.number("zero", chosen["zero"], 0, 1)
    chances = [chosen["plus"]]
    if chosen["plus"] is None:
        shares = _SHARES_OF_PLUS if chosen["counts"] is None else (0.5,)
        chances = [round((1 - zero) * share, 6) for share in shares]
    rest = {"zero": zero, "shortcut": chosen["shortcut"], "counts": chosen["counts"]}
    return [Experiment(uplink, plus=plus, **rest) for plus in chances]


def _axis(name: str, given: Any) -> list[Any]:
    if name == "counts":
        pairs = np.atleast_2d(checks.numeric(name, given))
        if pairs.shape[1:] != (2,):
            raise ValueError(f"counts must be (K+, K-) or a list of such pairs, not {given!r}")
        given = [tuple(checks.integer(name, n, 0) for n in pair) for pair in pairs.tolist()]
    if isinstance(given, np.ndarray):
        given = checks.numeric(name, given, "biufUO").tolist()
    if isinstance(given, Mapping) and name in ("scheme", "channel"):
        values = [_named(name, thing, str(label)) for label, thing in given.items()]
    else:
        many = isinstance(given, Iterable) and not isinstance(given, str | bytes)
        values = list(islice(given, MAX_POINTS + 1)) if many else [given]
        values = [value.item() if isinstance(value, np.generic) else value for value in values]
        if name in ("scheme", "channel"):
            values = [_named(name, thing, None) for thing in values]
    if not values:
        raise ValueError(f"{name} has no values: its list or range is empty")
    if len(values) > MAX_POINTS:
        raise ValueError(f"{name} has more than the limit of {MAX_POINTS:,} values")
    digests: dict[str, str] = {}
    for value in values:
        if (
            isinstance(value, Named)
            and digests.setdefault(value.label, value.digest) != value.digest
        ):
            raise ValueError(
                f"two of the {name}s are called {value.label}. Rename one, or in Python label "
                "them in a dict."
            )
    return values


def _named(setting: str, thing: Any, label: str | None) -> Any:
    """A name here is a built-in scheme's. Text never names code to load."""
    if isinstance(thing, Named):
        return thing
    if setting == "channel":
        if isinstance(thing, str) and thing.lower() in FADINGS and label is None:
            return thing.lower()
        own = os.fspath(thing) if isinstance(thing, str | os.PathLike) else type(thing).__name__
        channel = as_channel(thing)
        return Named(label or own, channel, digest_of(channel))
    if isinstance(thing, str):
        if label not in (None, thing):
            raise ValueError(f"the built-in scheme {thing} keeps its name, so it cannot be {label}")
        return thing
    kind = thing if inspect.isclass(thing) else type(thing)
    if not issubclass(kind, Scheme):
        raise ValueError(f"scheme must be a name, or an oac.Scheme or its class, not {thing!r}")
    return Named(label or kind.__name__, thing, digest_of(thing))
