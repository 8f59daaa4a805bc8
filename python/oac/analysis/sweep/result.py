# SPDX-License-Identifier: GPL-3.0-or-later
"""`oac.sweep`, and its result as a table and as a figure."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import checks
from ...files.drawing import image_format, save_figure
from ...files.text import FilePath
from ..monte_carlo import Progress
from .plan import plan_of
from .plot import draw_sweep, shown
from .runner import Runner

_LINES_IN_A_REPR = 60
_RESULTS = {
    "cer": {"errors": "{:,}", "decisions": "{:,}", "cer": "{:.3e}"},
    "mse": {"sums": "{:,}", "bias": "{:+.3f}", "mse": "{:.3e}"},
}


@dataclass(frozen=True, repr=False)
class Sweep:
    """The finished points of a sweep. It prints as a table, and `sweep["cer"]` is a column.

    Attributes:
        measure: "cer" or "mse".
        swept: the settings that were given several values.
        points: a dict for each point, with its results and all its settings, as the CSV has them.
    """

    measure: str
    swept: tuple[str, ...]
    points: list[dict[str, Any]]

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return iter(self.points)

    def __getitem__(self, column: str) -> NDArray[Any]:
        """One result or setting of every point. A number that does not apply is NaN."""
        checks.choice("column", column, self.points[0])
        values = [point[column] for point in self.points]
        if any(isinstance(value, str) for value in values):
            return np.array(values, object)
        return np.array([np.nan if value is None else value for value in values])

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def __repr__(self) -> str:
        lines = self._lines()
        if len(lines) > _LINES_IN_A_REPR:
            lines[_LINES_IN_A_REPR - 1 :] = [f"... of {len(self):,} points"]
        return "\n".join(lines)

    def plot(self, path: FilePath | None = None, *, x: str | None = None) -> Any:
        """Draw a curve for each combination of the other swept settings. Returns the figure.

        Args:
            path: also save it there, as .pdf, .svg or .png.
            x: the setting along the axis. By default the swept number with the most values.
        """
        if path is not None:
            image_format(path)
        figure = draw_sweep(self.points, self.measure, self.swept, x)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _lines(self) -> list[str]:
        stated = (
            name
            for name in ("ayes", "noes", "plus", "polled")
            if any(point.get(name) is not None for point in self.points)
        )
        settings = list(dict.fromkeys([*self.swept, *stated]))
        results = _RESULTS[self.measure]
        titles = ["P(+1)" if name == "plus" else name for name in settings]
        rows = [[*titles, *results, "95 % interval", "theory"]]
        for point in self.points:
            rows.append(
                [
                    *(shown(point[name]) for name in settings),
                    *(form.format(point[name]) for name, form in results.items()),
                    "-" if point["low"] is None else "{low:.2e} to {high:.2e}".format(**point),
                    "-" if point["theory"] is None else f"{point['theory']:.3e}",
                ]
            )
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return ["  ".join(map(str.rjust, row, widths)) for row in rows]


def sweep(
    *,
    measure: str = "cer",
    csv: FilePath | None = None,
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Sweep:
    """Measure every combination of the settings, each one value or a list, range or array.

    A point's result depends on its own settings and seed, and not on which other points run.

    Args:
        measure: "cer", the error rate of the majority, or "mse", the squared error of a sum.
        csv: save the points there as they finish.
        resume: keep the points that `csv` holds, and run the rest.
        workers, scheduler, progress: as for `measure_error_rates`.

    Settings:
        scheme: "complementary" (the default), "goldenbaum", "fsk", "coherent", the digital
            rival "polling", a scheme, or its class. A dict gives labels to schemes of your own.
        channel: a fading or a `Channel` ("selective"). A dict gives labels.
        m (6), votes (m), sensors (50), snr_db (10), antennas (1): the sizes, and the SNR.
        votes_per_symbol, repeats, detector, groups: as for the schemes.
        tones: FSK's subcarriers for each side of a vote, and the other baselines' for a vote.
        threshold, phase_error_deg, estimate_age_s, speed_m_s, carrier_hz: as for `CoherentScheme`.
        fft_len, cp_len: as for `Ofdm`.
        sample_rate, coherence, k_factor_db, timing_offset, carrier_offset, power_error_db,
            backoff_db: as for `Channel`.
        plus, zero, counts, shortcut: for "cer", as for `Experiment`. By default `plus` takes five
            values, or with `counts` is even.
        values, centre, spread: for "mse". Values are "uniform" within `spread` (1) of `centre` (0),
            or "normal" with that deviation, and are clipped to [-1, 1].
        trials, errors, max_trials: when a point stops, as for `measure_error_rates`.
        seed: a whole number. By default a fresh one, or that of the file to resume.
    """
    runner = Runner(plan_of(measure, settings), csv, resume=resume)
    runner.run(workers, scheduler, progress)
    return Sweep(measure, runner.plan.swept, runner.rows)
