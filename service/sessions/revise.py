"""The one way in which a session changes: plan, compute, then commit if no one came between."""

import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

from sqlalchemy import Connection

from engine.filter import Moments
from service.errors import UnavailableError
from service.sessions.context import Address, Resources, Session, Snapshot, open_session, remember
from service.sessions.replay import (
    Replay,
    check_finite,
    computing,
    is_kept,
    readings_after,
    replay,
    snapshot_before,
)
from service.sessions.setup import Setup, build_setup
from service.sessions.work import check_work, work_of
from service.store import changes, checkpoints, observations, sessions
from service.store.changes import ChangeRow
from service.store.observations import Reading

_PATIENCE_SECONDS = 30

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Edit:
    """New entries take their ids in order from the session's `next_id`."""

    added: Sequence[Reading] = ()
    retracted: Sequence[Reading] = ()
    added_changes: Sequence[ChangeRow] = ()
    removed_changes: Sequence[ChangeRow] = ()

    def times(self) -> list[float]:
        entries = (self.added, self.retracted, self.added_changes, self.removed_changes)
        return [entry.time for kind in entries for entry in kind]

    def applied_to(self, setup: Setup) -> Setup:
        if not (self.added_changes or self.removed_changes):
            return setup
        kept = [change for change in setup.changes if change not in self.removed_changes]
        return build_setup(setup.settings, [*kept, *self.added_changes])


@dataclass(frozen=True, slots=True)
class Revision(Generic[T]):
    session: Session
    # At the nodes, at the latest observation.
    estimate: Moments
    # By id, every reading that was replayed, and so every new one.
    readings: dict[int, Reading]
    # Whatever the plan handed on.
    detail: T


class _Rerun(NamedTuple):
    base: Snapshot | None
    readings: list[Reading]
    latest_time: float | None


def revise(
    resources: Resources,
    address: Address,
    plan: Callable[[Connection, Session], tuple[Edit, T]],
    pointer: str = "",
) -> Revision[T]:
    """`plan` only reads, and is called again if another replica changed the session meanwhile."""
    with resources.capacity.turn_to_write(address):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while (began := time.monotonic()) < deadline:
            revision = _attempt(resources, address, plan, pointer)
            if revision is not None:
                return revision
            time.sleep(random.uniform(0, min(1.0, time.monotonic() - began)))
    raise UnavailableError("other writers keep changing the session; send the request again")


def _attempt(
    resources: Resources,
    address: Address,
    plan: Callable[[Connection, Session], tuple[Edit, T]],
    pointer: str,
) -> Revision[T] | None:
    with resources.database.reading() as connection:
        before = open_session(resources, connection, address)
        edit, detail = plan(connection, before)
        rerun = _rerun_for(connection, before, edit)

    setup, is_change = edit.applied_to(before.setup), bool(edit.times())
    until = setup.timeline.start if rerun.latest_time is None else rerun.latest_time
    if is_change:
        # Catching up from an old checkpoint is the service's own debt, and is not counted.
        check_work(
            _work(setup, rerun, min(before.now, *edit.times()), until), resources.limits, pointer
        )
    since = setup.timeline.start if rerun.base is None else rerun.base.state.time
    with computing(resources, _work(setup, rerun, since, until), pointer):
        result = replay(setup, rerun.base, rerun.readings, until)
        estimate = setup.method.moments(result.reached.state, setup.grid.positions)
        check_finite(estimate.mean, estimate.variance)

    after = Session(before.row, setup, result.reached)
    if is_change:
        row = before.row._replace(
            revision=before.row.revision + 1,
            next_id=before.row.next_id + len(edit.added) + len(edit.added_changes),
            observation_count=before.row.observation_count + len(edit.added) - len(edit.retracted),
            latest_time=rerun.latest_time,
            latest_stop=result.reached.stop,
        )
        after = replace(after, row=row)
        with resources.database.writing() as connection:
            if not sessions.advance(connection, row, before.row.revision):
                return None
            _store_log(connection, before, edit, rerun, result)
            _store_checkpoints(connection, before, rerun, result)
    remember(resources, after)
    return Revision(after, estimate, {reading.id: reading for reading in result.readings}, detail)


def _rerun_for(connection: Connection, session: Session, edit: Edit) -> _Rerun:
    timeline, latest = session.setup.timeline, session.row.latest_time
    retracted = {reading.id for reading in edit.retracted}
    if retracted:
        latest = observations.latest_time_without(connection, session.row.key, retracted)
    if edit.added:
        latest = max(timeline.start if latest is None else latest, *(r.time for r in edit.added))
    end = timeline.start if latest is None else latest
    untouched_before = min(
        [end + timeline.tolerance(end), *(t - 2 * timeline.tolerance(t) for t in edit.times())]
    )
    base = snapshot_before(connection, session, untouched_before)
    held = [r for r in readings_after(connection, session, base) if r.id not in retracted]
    return _Rerun(base, [*held, *edit.added], latest)


def _work(setup: Setup, rerun: _Rerun, since: float, until: float) -> float:
    times = [reading.time for reading in rerun.readings if reading.time >= since]
    return work_of(setup, until - since, len(times), len(set(times)))


def _store_log(
    connection: Connection, before: Session, edit: Edit, rerun: _Rerun, result: Replay
) -> None:
    key, first_new, as_held = before.row.key, before.row.next_id, set(rerun.readings)
    observations.remove(connection, key, [reading.id for reading in edit.retracted])
    observations.add(connection, key, [r for r in result.readings if r.id >= first_new])
    observations.update_findings(
        connection, key, [r for r in result.readings if r.id < first_new and r not in as_held]
    )
    for change in edit.removed_changes:
        changes.remove(connection, key, change.id)
    for change in edit.added_changes:
        changes.add(connection, key, change)


def _store_checkpoints(
    connection: Connection, before: Session, rerun: _Rerun, result: Replay
) -> None:
    key, base_stop = before.row.key, rerun.base.stop if rerun.base else 0
    if result.checkpoints or base_stop < before.row.latest_stop:
        outdated = [
            stop
            for stop in checkpoints.stops(connection, key)
            if stop > base_stop or not is_kept(stop, result.reached.stop)
        ]
        checkpoints.remove(connection, key, outdated)
        checkpoints.put(connection, key, result.checkpoints)
