"""The field `schedule`: what starts instances besides a user."""

from dataclasses import replace

from stepwell.dialects.programs import EventStart, Starts
from stepwell.dialects.serverless.v10.durations import fixed_duration
from stepwell.dialects.serverless.v10.expressions import is_expression
from stepwell.dialects.serverless.v10.filters import envelope_of, filters_of
from stepwell.dialects.serverless.v10.models import Schedule, Strategy
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.expressions.cron import Cron, parse_cron
from stepwell.expressions.durations import Duration
from stepwell.expressions.recurrences import Recurrence
from stepwell.kernel import EventFilter
from stepwell.values import JsonObject


def starts(site: Site, schedule: Schedule | None) -> Starts:
    if schedule is None:
        return Starts()
    clocks = [name for name in ("every", "cron", "after") if getattr(schedule, name) is not None]
    if len(clocks) > 1:
        site.not_run(f"a schedule with both {clocks[0]} and {clocks[1]}", "Use one Workflow for each.")
    if not clocks and schedule.on is None:
        site.refuse("give at least one of: every, cron, after, on")
    every = _period(site.at("every"))
    return Starts(
        _event_start(site.at("on"), schedule.on) if schedule.on else None,
        Recurrence(every) if every else _cron(site.at("cron")),
        rest=_period(site.at("after")),
    )


def _cron(site: Site) -> Cron | None:
    try:
        return None if site.value is None else parse_cron(site.value)
    except ValueError as error:
        site.refuse(str(error))
        return None


def _period(site: Site) -> Duration | None:
    if is_expression(site.value):
        site.refuse("there is no data for an expression to read before an instance starts")
    elif site.value is not None and (period := fixed_duration(site)):
        if period.seconds >= 1 and period.fixed_seconds.is_integer():
            return period
        site.refuse("a schedule counts in whole seconds, from 1 up")
    return None


def _event_start(site: Site, strategy: Strategy) -> EventStart:
    if strategy.until is not None:
        site.at("until").not_run(
            '"until" in a schedule', "Start on the first event, and listen for the rest."
        )
    filters = filters_of(replace(site, variables=frozenset()), strategy)
    named = {
        f"{index + 1}: {each.title}" if len(filters) > 1 else each.title: each
        for index, each in enumerate(filters)
    }
    expected = {name: each.constants() for name, each in named.items()}

    def sift(name: str, event: JsonObject) -> dict[str, str] | None:
        return named[name].correlate(event, expected[name], {})

    wanted = [each.for_engine(expected[name], {}) for name, each in named.items()]
    return EventStart(
        [
            EventFilter(name=name, equal=each["equal"], present=each["present"])
            for name, each in zip(named, wanted, strict=True)
        ],
        needs_all=strategy.all is not None,
        sift=sift,
        to_input=lambda events: [envelope_of(each) for each in events],
    )
