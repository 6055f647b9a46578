"""Weather round a circle of latitude: send every sixth longitude daily, and score the others."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import httpx
import numpy as np

from benchmarks.evaluation.remote import read_table, remote_session
from benchmarks.evaluation.scores import Report, Row, rms, share_within_two_sigma

_SENT_EVERY = 6
_SPEED = 6.0
_INSTRUMENT_STD = 5.0


def evaluate(client: httpx.Client, folder: Path, methods: Sequence[str]) -> Report:
    paths = sorted(folder.glob("*.csv"))
    return Report([_score(client, path, method) for path in paths for method in methods])


def _settings(method: str, length: float, nodes: int) -> dict[str, Any]:
    bare = {
        "domain": {"length": length, "nodes": nodes, "boundary": "periodic"},
        "model": {"velocity": _SPEED},
        "noise": {"observation": {"std": _INSTRUMENT_STD}},
        "filter": {"method": method},
    }
    if method == "adaptive":
        return bare
    return bare | {
        "time": {"step": 21600},
        "model": {"velocity": _SPEED, "decay": 3e-6, "scheme": "upwind"},
        "noise": {
            "forcing": {"std": 0.35, "correlation_length": 1.2e6},
            "observation": {"std": _INSTRUMENT_STD},
        },
        "initial": {"mean": 0, "std": 120, "correlation_length": 1.2e6},
    }


def _score(client: httpx.Client, path: Path, method: str) -> Row:
    table = read_table(path)
    x = np.unique(table[:, 1])
    days = table[np.lexsort((table[:, 1], table[:, 0]))].reshape(-1, len(x), 3)
    length, sent = float(x[-1]) * len(x) / (len(x) - 1), np.arange(len(x)) % _SENT_EVERY == 0
    errors, variances, baseline = np.empty((3, len(days), (~sent).sum()))
    with remote_session(client, _settings(method, length, len(x))) as session:
        for number, day in enumerate(days):
            session.send(day[sent])
            mean, variances[number] = session.moments("estimate", position=x[~sent].tolist())
            errors[number] = mean - day[~sent, 2]
            interpolated = np.interp(x[~sent], x[sent], day[sent, 2], period=length)
            baseline[number] = interpolated - day[~sent, 2]
    return {
        "ring": path.stem,
        "method": method,
        "RMS over interpolation's": rms(errors) / rms(baseline),
        "within 2σ": share_within_two_sigma(errors, variances + _INSTRUMENT_STD**2),
    }
