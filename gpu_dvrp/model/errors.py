"""The ways in which work fails."""


class InputError(ValueError):
    """A file, an option or a value that cannot be used. The message names the place and cause."""

    def __init__(self, cause: str, line: int | None = None, file: object = None) -> None:
        self.cause, self.line, self.file = cause, line, file
        where = [] if file is None else [str(file)]
        if line is not None:
            where.append(f"line {line}")
        super().__init__(f"{', '.join(where)}: {cause}" if where else cause)


class RunError(RuntimeError):
    """A run that could not go on, such as one whose method returned a plan that breaks a rule."""


class RoadError(RunError):
    """The road server cannot be started, does not answer, or refuses."""
