"""What the engine refuses. Every message is fit to show to a user."""


class EngineError(Exception):
    """The settings or readings describe something that cannot be computed."""


class FieldError(EngineError):
    """A field cannot be parsed, or has no finite value somewhere."""


class NumericalError(EngineError):
    """The computation would leave the range of floating point, or of the scheme."""
