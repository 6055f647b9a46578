"""A process's copy of the keys, so that checking one costs no query."""

import asyncio
import logging
from contextlib import suppress
from time import monotonic

from service.errors import UnavailableError
from service.store import keys
from service.store.database import Database
from service.store.keys import KeyRow

logger = logging.getLogger(__name__)

REFRESH_SECONDS = 0.25
# An older copy might hold a revoked key, and admits no one.
_TRUSTED_SECONDS = 5.0
# A flood of wrong keys causes no more than one query in this time.
_PAUSE_SECONDS = 0.02
_PATIENCE_SECONDS = 5.0


class Keyring:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._fingerprint: object = None
        self._live: dict[str, KeyRow] = {}
        # True from the first key on, even when all are revoked.
        self.is_in_use = False
        self._read_at = monotonic()
        self._wanted = asyncio.Event()
        self._next_read = asyncio.Event()
        self._read()

    def find(self, digest: str) -> KeyRow | None:
        return self._live.get(digest)

    @property
    def is_stale(self) -> bool:
        return monotonic() - self._read_at > _TRUSTED_SECONDS

    async def refresh(self) -> None:
        """Wait for a reading of the keys that begins after this call."""
        asked_at = monotonic()
        self._wanted.set()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._next_read.wait(), _PATIENCE_SECONDS)
        if self._read_at < asked_at:
            raise UnavailableError("the database is down or busy; send the request again")

    async def keep_fresh(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(REFRESH_SECONDS):
                    await self._wanted.wait()
            self._wanted.clear()
            done, self._next_read = self._next_read, asyncio.Event()
            try:
                # Not on the routes' threads, which may all be taken.
                await asyncio.to_thread(self._read)
            except UnavailableError:
                pass  # The store has logged it.
            except Exception:
                logger.exception("the keys could not be read")
            done.set()
            await asyncio.sleep(_PAUSE_SECONDS)

    def _read(self) -> None:
        began = monotonic()
        with self._database.reading() as connection:
            fingerprint = keys.fingerprint(connection)
            if fingerprint != self._fingerprint:
                rows = keys.all_of(connection)
                self.is_in_use = self.is_in_use or bool(rows)
                self._live = {row.digest: row for row in rows if row.revoked_at is None}
        self._fingerprint, self._read_at = fingerprint, began
