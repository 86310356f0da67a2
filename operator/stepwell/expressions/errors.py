"""The two ways in which an expression fails: as it is read, and as it meets data."""

from stepwell.problems import Fault

_QUOTED_CHARACTERS = 120


class ExpressionError(ValueError):
    """An expression is not well formed. The message quotes it and says where and why."""

    @classmethod
    def at(cls, text: str, offset: int, reason: str) -> "ExpressionError":
        """The error for a fault that begins at `text[offset]`."""
        line = text.count("\n", 0, offset) + 1
        column = offset - text.rfind("\n", 0, offset)
        place = f"column {column}" if line == 1 else f"line {line}, column {column}"
        return cls(f"in {quote(text, offset)}, {place}: {reason}")


class EvaluationError(Fault):
    """A well-formed expression cannot be evaluated on this data."""

    def __init__(self, message: str) -> None:
        super().__init__("ExpressionError", message)


def check_length(text: str, most_characters: int) -> None:
    """Raises ExpressionError."""
    if len(text) > most_characters:
        reason = f"an expression may have at most {most_characters:,} characters."
        raise ExpressionError(f"in {quote(text)}: {reason}")


def quote(text: str, offset: int = 0) -> str:
    """`text` on one line, cut to the part around `offset` when it is long."""
    start = max(0, min(offset - _QUOTED_CHARACTERS // 2, len(text) - _QUOTED_CHARACTERS))
    end = start + _QUOTED_CHARACTERS
    excerpt = " ".join(text[start:end].splitlines())
    return f"`{'...' if start else ''}{excerpt}{'...' if end < len(text) else ''}`"
