"""Taking in a delivery of readings."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from engine.arrays import Array
from engine.timeline import Timeline
from service.errors import InvalidInputError
from service.limits import Limits
from service.schemas.observations import Delivery, ObservationIn, Receipt, RowReceipt
from service.sessions.answers import estimate_out
from service.sessions.batches import with_correlated_errors
from service.sessions.context import Address, Resources, Session
from service.sessions.revise import Edit, revise
from service.sessions.setup import Setup
from service.store import observations
from service.store.observations import Criteria, Reading


class _Fate(NamedTuple):
    """What a row of the request turns out to be. A gap has no reading."""

    reading: Reading | None
    is_new: bool = False


def ingest(resources: Resources, address: Address, read: Callable[[Setup], Delivery]) -> Receipt:
    """`read` gives the delivery. It may need the session to make sense of a file."""

    def plan(connection: Connection, session: Session) -> tuple[Edit, list[_Fate]]:
        return _plan(connection, session, read(session.setup), resources.limits)

    revision = revise(resources, address, plan, "/observations")
    session, rows = revision.session, []
    for sent, is_new in revision.detail:
        if sent is None:
            rows.append(RowReceipt(id=None, status="missing", innovation=None, innovation_std=None))
            continue
        reading = revision.readings.get(sent.id, sent)
        rows.append(
            RowReceipt(
                id=reading.id,
                status=("outlier" if reading.outlier else "assimilated") if is_new else "duplicate",
                innovation=reading.innovation,
                innovation_std=reading.innovation_std,
            )
        )
    estimate = estimate_out(session, session.now, session.setup.grid.positions, revision.estimate)
    return Receipt(revision=session.row.revision, observations=rows, estimate=estimate)


def _plan(
    connection: Connection, session: Session, delivery: Delivery, limits: Limits
) -> tuple[Edit, list[_Fate]]:
    setup, rows = session.setup, delivery.observations
    if len(rows) > limits.max_rows:
        raise InvalidInputError(
            "/observations",
            f"a request may hold {limits.max_rows} rows (DLF_MAX_ROWS), not {len(rows)}; split it",
        )
    covariance = _error_covariance(delivery, limits)
    stds = [None] * len(rows) if covariance is None else np.sqrt(covariance.diagonal()).tolist()
    sent = [_reading(setup, row, index, stds[index]) for index, row in enumerate(rows)]
    times = [reading.time for reading in sent if reading is not None]
    if not times:
        return Edit(), [_Fate(None)] * len(rows)
    if covariance is not None and setup.timeline.is_after(max(times), min(times)):
        raise InvalidInputError("/covariance", "its readings must all be at one time")

    slack = setup.timeline.tolerance(max(times))
    held: list[Reading] = []
    if min(times) - slack <= session.now:
        span = Criteria(start=min(times) - slack, end=max(times) + slack)
        held = observations.matching(connection, session.row.key, span)
    fates = _fates(setup.timeline, sent, held, session.row.next_id)
    added = [reading for reading, is_new in fates if reading is not None and is_new]
    if covariance is not None:
        new = [fate.is_new for fate in fates]
        added = with_correlated_errors(added, covariance[np.ix_(new, new)])
    return Edit(added=added), fates


def _reading(setup: Setup, row: ObservationIn, index: int, std: float | None) -> Reading | None:
    pointer = f"/observations/{index}"
    time = setup.time(row.time, f"{pointer}/time")
    if row.position is not None:
        position = row.position
    elif row.sensor is not None:
        position = setup.sensor_position(row.sensor, f"{pointer}/sensor")
    else:
        raise InvalidInputError(f"{pointer}/position", "give a position, or a known sensor")
    position = setup.position(position, f"{pointer}/position")
    if row.value is None:
        return None
    if std is not None and row.std is not None and abs(row.std - std) > 1e-6 * std:
        raise InvalidInputError(f"{pointer}/std", f"the covariance makes it {std:g}; leave it out")
    std = std or row.std or setup.settings.noise.observation.std
    if std is None:
        raise InvalidInputError(
            f"{pointer}/std", "give the reading a std, as the session has no noise.observation.std"
        )
    return Reading(0, time, position, row.value, std, row.sensor)


def _fates(
    timeline: Timeline, sent: Sequence[Reading | None], held: Sequence[Reading], next_id: int
) -> list[_Fate]:
    """An exact repeat of time, position, sensor and value counts once."""
    alike: dict[tuple[float, str | None, float], list[Reading]] = {}
    for earlier in sorted(held, key=lambda r: r.time):
        alike.setdefault((earlier.position, earlier.sensor, earlier.value), []).append(earlier)
    fates = []
    for reading in sent:
        if reading is None:
            fates.append(_Fate(None))
            continue
        others = alike.setdefault((reading.position, reading.sensor, reading.value), [])
        slack = timeline.tolerance(reading.time)
        at = bisect_left(others, reading.time - slack, key=lambda r: r.time)
        is_new = at == len(others) or others[at].time > reading.time + slack
        if is_new:
            others.insert(at, reading._replace(id=next_id))
            next_id += 1
        fates.append(_Fate(others[at], is_new))
    return fates


def _error_covariance(delivery: Delivery, limits: Limits) -> Array | None:
    given, size = delivery.covariance, len(delivery.observations)
    if given is None or not (given or size):
        return None
    if size > limits.max_correlated_rows:
        raise InvalidInputError(
            "/covariance",
            f"it may cover {limits.max_correlated_rows} readings (DLF_MAX_CORRELATED_ROWS)",
        )
    if len(given) != size or any(len(row) != size for row in given):
        raise InvalidInputError(
            "/covariance", f"it must be {size} by {size}, a row for each reading"
        )
    matrix: Array = np.array(given, dtype=float)
    if np.abs(matrix - matrix.T).max() > 1e-9 * np.abs(matrix).max():
        raise InvalidInputError("/covariance", "it must be symmetric")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise InvalidInputError("/covariance", "it must be positive definite") from None
    return (matrix + matrix.T) / 2
