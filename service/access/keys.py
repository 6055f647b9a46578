"""Making, listing and revoking keys. A key reads `dlf_<id>_<secret>`."""

import hashlib
import re
import secrets

from service.clock import timestamp_now
from service.errors import InvalidInputError, NotFoundError
from service.store import keys
from service.store.database import Database
from service.store.keys import KeyRow

# The owner of sessions that are made with no key.
DEFAULT_OWNER = "default"
KEY_PATTERN = re.compile(r"dlf_([0-9a-f]{12})_[0-9a-f]{64}")
_OWNER = re.compile(r"\w[\w.@+-]{0,99}")


def digest_of(key: bytes) -> str:
    """A fast hash will do: 256 random bits cannot be guessed at any speed."""
    return hashlib.sha256(key).hexdigest()


def owner_named(name: str | None) -> str:
    if name is None:
        return DEFAULT_OWNER
    if not _OWNER.fullmatch(name):
        raise InvalidInputError("", "an owner's name is 1 to 100 letters, digits and . _ - + @")
    return name


def create(database: Database, owner: str, read_only: bool, label: str | None) -> str:
    """The key, which cannot be had again."""
    if label is not None and not (label.isprintable() and len(label) <= 200):
        raise InvalidInputError("", "a label is one line of at most 200 characters")
    key_id = secrets.token_hex(6)
    key = f"dlf_{key_id}_{secrets.token_hex(32)}"
    row = KeyRow(key_id, digest_of(key.encode()), owner, label, read_only, timestamp_now())
    with database.writing() as connection:
        keys.add(connection, row)
    return key


def listing(database: Database) -> list[KeyRow]:
    with database.reading() as connection:
        return keys.all_of(connection)


def revoke(database: Database, key_or_id: str) -> str:
    """The id of the key."""
    whole = KEY_PATTERN.fullmatch(key_or_id)
    key_id = whole[1] if whole else key_or_id
    with database.writing() as connection:
        if not (key_id.isalnum() and keys.revoke(connection, key_id, timestamp_now())):
            raise NotFoundError("there is no such key; `dlf keys list` shows their ids")
    return key_id
