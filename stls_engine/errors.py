"""The engine's one error."""


class ProblemError(ValueError):
    """A problem that cannot be solved as stated.

    `field` is the path of the input at fault, such as `noise.A_std[3]`; `message` gives the
    cause and what to change.
    """

    def __init__(self, field: str, message: str) -> None:
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"
