"""A session's file, to and from bytes."""

from pydantic import ValidationError

from service.errors import InvalidInputError
from service.schemas.session_file import SessionFile
from service.web.json_body import as_utf8, parse_json
from service.web.problems import as_refusal


def dump(file: SessionFile) -> bytes:
    # Nulls stay: `max_batches: null` is not the same as leaving it out.
    return file.model_dump_json().encode() + b"\n"


def parse(content: bytes) -> SessionFile:
    try:
        return SessionFile.model_validate(parse_json(as_utf8(content)))
    except ValidationError as error:
        found = error.errors(include_url=False, include_input=False)
    if any(entry["loc"] in ((), ("format",)) for entry in found):
        raise InvalidInputError("/format", "this is not a file from `dlf export` or GET .../export")
    # A file of another version has other fields, and those are not what is wrong with it.
    found = [entry for entry in found if entry["loc"] == ("version",)] or found
    raise as_refusal([{**entry, "loc": ("body", *entry["loc"])} for entry in found])
