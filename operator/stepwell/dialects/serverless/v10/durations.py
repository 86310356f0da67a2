"""Durations: in units, in ISO 8601, or as an expression that gives either."""

from collections.abc import Callable
from typing import TypeAlias

from stepwell.dialects.serverless.v10.expressions import expression, is_expression, kind
from stepwell.dialects.serverless.v10.models import Units
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.documents.models import parse
from stepwell.expressions.durations import Duration, parse_duration
from stepwell.expressions.errors import EvaluationError, quote
from stepwell.kernel import Scope
from stepwell.problems import InvalidInput
from stepwell.values import Json

ReadDuration: TypeAlias = Callable[[Json, Scope], Duration]


def duration(site: Site) -> ReadDuration:
    if not is_expression(site.value):
        constant = fixed_duration(site) or parse_duration("PT0S")
        return lambda _data, _here: constant
    read = expression(site)

    def evaluate(data: Json, here: Scope) -> Duration:
        try:
            return _parse(read(data, here))
        except (ValueError, InvalidInput) as error:
            raise EvaluationError(f"{quote(site.value)} gave no duration: {error}") from None

    return evaluate


def optional_duration(site: Site) -> ReadDuration | None:
    return None if site.value is None else duration(site)


def fixed_duration(site: Site) -> Duration | None:
    try:
        return _parse(site.value)
    except ValueError as error:
        site.refuse(str(error))
    except InvalidInput:
        pass  # The model of the part around it has reported this.
    return None


def timeout(site: Site) -> ReadDuration | None:
    """The field `timeout`, which may name one in `use`."""
    found = site.reused("timeouts", "timeout")
    return optional_duration(found.at("after")) if found else None


def _parse(value: Json) -> Duration:
    if isinstance(value, str):
        return parse_duration(value)
    if not (isinstance(value, dict) and value):
        found = "an empty object" if value == {} else kind(value)
        raise ValueError(f"expected a duration such as PT30S or {{seconds: 30}}, found {found}")
    units = parse(Units, value)
    minutes = (units.days * 24 + units.hours) * 60 + units.minutes
    seconds, milliseconds = divmod((minutes * 60 + units.seconds) * 1000 + units.milliseconds, 1000)
    return parse_duration(f"PT{seconds}.{milliseconds:03}S" if milliseconds else f"PT{seconds}S")
