"""The time of day, for records. No answer depends on it."""

from datetime import UTC, datetime

from service.timeaxis import format_timestamp


def timestamp_now() -> str:
    return format_timestamp(datetime.now(UTC).replace(microsecond=0))
