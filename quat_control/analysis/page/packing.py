"""Long series of numbers as short text, which `series.js` unpacks."""

from __future__ import annotations

import base64
import zlib
from typing import Any

import numpy as np

from quat_control.analysis.envelope import Array

_MOST_DECIMALS = 9
_DIGITS = 3  # After the first, of a series' spread.
_LARGEST_COUNT = 2.0**45  # So that a change fits in six bytes, and a sum in a double.


def pack(values: Array, least_decimals: int) -> dict[str, Any]:
    """Round to these decimals, or to more if the values span little.

    Each value becomes its change from the one before: 0 for NaN, and 1, 2, 3, 4... for 0, -1, +1,
    -2... All lowest bytes come first, then all second bytes, and so on, which deflates well.
    """
    known = np.isfinite(values)
    decimals = least_decimals
    if known.any() and (spread := float(np.ptp(np.percentile(values[known], [0.1, 99.9])))):
        wanted = _DIGITS - int(np.floor(np.log10(spread)))
        decimals = max(decimals, min(wanted, _MOST_DECIMALS))
    counts = np.clip(np.round(values[known] * 10.0**decimals), -_LARGEST_COUNT, _LARGEST_COUNT)
    changes = np.diff(counts.astype(np.int64), prepend=0)
    codes = np.zeros(len(values), dtype="<u8")
    codes[known] = 1 + np.where(changes < 0, -2 * changes - 1, 2 * changes)
    width = max(1, -(-int(codes.max(initial=0)).bit_length() // 8))
    planes = codes.view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes()
    text = base64.b64encode(zlib.compress(planes, 4)).decode("ascii")
    return {"length": len(values), "decimals": decimals, "bytes": text}
