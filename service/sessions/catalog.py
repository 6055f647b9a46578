"""Making, listing and removing sessions."""

import json
import secrets

from sqlalchemy.exc import IntegrityError

from service.clock import timestamp_now
from service.errors import ConflictError, ForbiddenError, blaming
from service.schemas.session import (
    SessionCreate,
    SessionOut,
    SessionPage,
    SessionPageQuery,
    SessionSettings,
)
from service.sessions.context import Address, Resources, find_row
from service.sessions.defaults import warnings_for
from service.sessions.vetting import vetted_setup
from service.store import sessions
from service.store.sessions import SessionRow
from service.timeaxis import TimeAxis


def create(resources: Resources, owner: str, body: SessionCreate) -> tuple[SessionOut, bool]:
    """The session, and whether it is new."""
    setup = vetted_setup(body, resources.limits)
    with blaming(""):
        warnings = warnings_for(setup)
    row = SessionRow(
        key=secrets.randbits(63),
        owner=owner,
        id=body.id or secrets.token_hex(8),
        settings=setup.settings.model_dump_json(exclude={"id"}),
        warnings=json.dumps(warnings),
        created_at=timestamp_now(),
    )
    try:
        held = _add_if_absent(resources, row)
    except IntegrityError:  # Another replica has just made it.
        held = _add_if_absent(resources, row)
    if _settings(held) != _settings(row):
        raise ConflictError(
            f"session {row.id!r} exists with other settings; choose another id, or delete it first"
        )
    return _describe(held), held.key == row.key


def read(resources: Resources, address: Address) -> SessionOut:
    with resources.database.reading() as connection:
        return _describe(find_row(connection, address))


def page(resources: Resources, owner: str, query: SessionPageQuery) -> SessionPage:
    with resources.database.reading() as connection:
        rows = sessions.page(connection, owner, query.cursor, query.limit + 1)
    shown = rows[: query.limit]
    return SessionPage(
        sessions=[_describe(row) for row in shown],
        next_cursor=shown[-1].id if len(rows) > len(shown) else None,
    )


def delete(resources: Resources, address: Address) -> None:
    with resources.database.writing() as connection:
        sessions.remove(connection, find_row(connection, address).key)
    resources.cache.discard(address)


def ping(resources: Resources) -> None:
    with resources.database.reading() as connection:
        sessions.find(connection, "", "")


def _add_if_absent(resources: Resources, row: SessionRow) -> SessionRow:
    with resources.database.writing() as connection:
        held = sessions.find(connection, row.owner, row.id)
        if held is not None:
            return held
        if sessions.count(connection, row.owner) >= resources.limits.max_sessions:
            raise ForbiddenError(
                f"an owner may have {resources.limits.max_sessions} sessions (DLF_MAX_SESSIONS); "
                "delete some first"
            )
        sessions.add(connection, row)
    return row


def _settings(row: SessionRow) -> SessionSettings:
    return SessionSettings.model_validate_json(row.settings)


def _describe(row: SessionRow) -> SessionOut:
    settings = _settings(row)
    axis = TimeAxis.starting_at(settings.time.start)
    return SessionOut(
        **dict(settings),
        id=row.id,
        created_at=row.created_at,
        revision=row.revision,
        observation_count=row.observation_count,
        latest_time=None if row.latest_time is None else axis.write(row.latest_time),
        warnings=json.loads(row.warnings),
    )
