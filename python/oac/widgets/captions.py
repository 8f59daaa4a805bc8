# SPDX-License-Identifier: GPL-3.0-or-later
"""What the displays say in words. This needs no Qt."""

import numpy as np

from ..runtime.round_sink import Fields


def validity(rounds: list[Fields], *, checked: bool) -> str:
    """Without a check for silence, noise alone passes for a round, so none is called valid."""
    latest, valid = rounds[-1], sum(each["valid"] for each in rounds)
    number = f"Round {latest['round']:,}"
    if not checked:
        return f"{number}: not checked for silence."
    state = "valid" if latest["valid"] else f"invalid ({latest.get('fault') or 'no answer'})"
    sensors = f", {latest['sensors_voting']} voting" if "sensors_voting" in latest else ""
    return f"{number}: {state}{sensors}. Valid: {valid} of {len(rounds)}."


def errors(rounds: list[Fields], mismatch: str) -> str:
    """How the valid rounds differ from their true tally. A tie has no majority to get wrong."""
    if mismatch:
        return f"Wrong margins: {mismatch}."
    known = [each for each in rounds if "tally" in each and each["valid"]]
    if not known:
        return ""
    tally, votes = (np.array([each[key] for each in known]) for key in ("tally", "votes"))
    decided = np.abs(tally) > 1e-6
    count, wrong = decided.sum(), (decided & (votes != np.sign(tally))).sum()
    text = f"Wrong majorities: {wrong} of {count} ({100 * wrong / max(count, 1):.1f} %)."
    if "margin" in known[0]:
        misses = np.array([each["margin"] for each in known]) - tally
        text += f" Margins err by {np.sqrt(np.mean(misses**2)):.2f} RMS."
    return text
