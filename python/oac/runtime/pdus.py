# SPDX-License-Identifier: GPL-3.0-or-later
"""Vectors as PDUs: a pair of a dictionary and a uniform vector."""

from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import _native

_TYPES = {
    "u8": np.uint8,
    "s8": np.int8,
    "u16": np.uint16,
    "s16": np.int16,
    "u32": np.uint32,
    "s32": np.int32,
    "u64": np.uint64,
    "s64": np.int64,
    "f32": np.float32,
    "f64": np.float64,
}
_NAMES = {np.dtype(kind).name: name for name, kind in _TYPES.items()}


def to_pdu(fields: dict[str, Any], data: bytes | NDArray[Any] = b"") -> Any:
    """Bytes become a u8 vector, and float16, which PMT lacks, float32."""
    vector = np.frombuffer(data, np.uint8) if isinstance(data, bytes) else data
    make = getattr(pmt, f"init_{_NAMES.get(vector.dtype.name, 'f32')}vector")
    return pmt.cons(pmt.to_pmt(fields), make(len(vector), vector.tolist()))


def fields_of(message: Any, *names: str) -> dict[str, Any]:
    """Those of the named fields that a PDU or a bare dictionary has. Other messages have none."""
    items = _native.items_of(pmt.car(message) if _is_pdu(message) else message)
    return {name: pmt.to_python(items[name]) for name in names if name in items}


def vector_of(message: Any) -> NDArray[Any]:
    for name, kind in _TYPES.items() if _is_pdu(message) else ():
        if getattr(pmt, f"is_{name}vector")(vector := pmt.cdr(message)):
            return np.array(getattr(pmt, f"{name}vector_elements")(vector), kind)
    raise ValueError("it must be a PDU with a vector of real numbers")


def _is_pdu(message: Any) -> bool:
    return pmt.is_pair(message) and pmt.is_uniform_vector(pmt.cdr(message))
