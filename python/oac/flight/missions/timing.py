# SPDX-License-Identifier: GPL-3.0-or-later
"""The hold times and speeds in a table of waypoints."""

from collections.abc import Sequence

from ...files.tables import cells
from ...files.tables.table import Column, Quantity, Row, Table

_SECONDS_IN = {**dict.fromkeys(("", "s", "sec", "secs", "seconds"), 1.0), "ms": 1e-3, "min": 60.0}
_HOLD = Quantity(
    ("hold", "holds", "wait", "dwell", "hover", "pause"), _SECONDS_IN, ("in", "time", "for")
)
_SPEED = Quantity(
    ("speed", "speeds"),
    {
        **dict.fromkeys(("", "m s", "mps"), 1.0),
        **dict.fromkeys(("km h", "kmh", "kph"), 1 / 3.6),
        **dict.fromkeys(("kt", "kn", "knots"), 1852 / 3600),
        "cm s": 0.01,
        "ft s": 0.3048,
        "mph": 0.44704,
    },
    ("in", "max", "ground", "cruise", "flight", "leg"),
)
_LITCHI_STAY = "0"


def holds_and_speeds(
    table: Table, titles: Sequence[str], rows: list[Row], warnings: list[str]
) -> tuple[list[float], list[float | None]]:
    """For each row. A column that cannot be read gets a warning, since the route is still good."""
    header = Row(rows[0].line - 1, list(titles))
    holds_s, speeds = (
        _values(table, header, rows, name, quantity, warnings)
        for name, quantity in (("hold time", _HOLD), ("speed", _SPEED))
    )
    names = ["".join(cells.title_words(title)) for title in titles]
    if "rotationdir" in names:
        # Litchi gives the speed from a waypoint on, and a stay as one of its actions, in ms.
        speeds = [0, *speeds[:-1]]
        records = [dict(zip(names, row.cells, strict=False)) for row in rows]
        holds_s = [hold + _litchi_stay(r) for hold, r in zip(holds_s, records, strict=True)]
        if any(record.get("altitudemode") == "1" for record in records):
            warnings.append("heights above terrain are read as above home")
    return holds_s, [speed or None for speed in speeds]


def _values(
    table: Table, header: Row, rows: list[Row], name: str, quantity: Quantity, warnings: list[str]
) -> list[float]:
    def value(row: Row, column: Column) -> float:
        number = table.number(row, column) if any(row.cells[column.position :][:1]) else 0
        if number < 0:
            raise table.error(row, "it cannot be negative")
        return number

    try:
        if column := table.column(header, name, quantity):
            return [value(row, column) for row in rows]
    except ValueError as error:
        warnings.append(f"the {name} is not kept: {str(error).removeprefix(f'{table.path}, ')}")
    return [0] * len(rows)


def _litchi_stay(record: dict[str, str]) -> float:
    stays = (
        record.get(name.replace("type", "param"), "")
        for name, cell in record.items()
        if name.startswith("actiontype") and cell == _LITCHI_STAY
    )
    return sum(int(stay) for stay in stays if stay.isdecimal() and len(stay) < 10) / 1000
