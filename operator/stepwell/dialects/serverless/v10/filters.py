"""Event filters. What a plain attribute must equal goes to the engine's index, and the rest is a test.

The engine puts that test to each event that the index finds, before the event is consumed. So an
event that fails it is still there for the instance's other listeners.
"""

import re
from collections.abc import Callable
from typing import TypeAlias

from stepwell.dialects.serverless.schema_validators import pattern
from stepwell.dialects.serverless.v10.arguments import Arguments
from stepwell.dialects.serverless.v10.expressions import (
    Read,
    expression,
    is_bare_path,
    is_expression,
    program,
    template,
)
from stepwell.dialects.serverless.v10.models import Strategy
from stepwell.dialects.serverless.v10.sites import Site
from stepwell.events import attribute_text, attributes_of, payload_of
from stepwell.expressions.errors import EvaluationError
from stepwell.expressions.jq import Jq, Variables
from stepwell.kernel import EventFilter, Scope
from stepwell.problems import Fault
from stepwell.values import Json, JsonObject

_Test: TypeAlias = Callable[[Json, Variables], bool]

# A dot alone makes no pattern, or every `com.example.type` would be one.
_PATTERN_SIGN = re.compile(r"[*+?|()\[\]{}^$\\]")
_ATTRIBUTE = re.compile(r"\.(?!data$)([a-z][a-z0-9]*)")
_CAPITALIZED = re.compile(r"\.[a-z0-9_]*[A-Z]\w*")


def filters_of(site: Site, strategy: Strategy) -> list["Filter"]:
    if strategy.until is not None and strategy.any is None:
        site.at("until").refuse('"until" goes only with "any"')
    if strategy.one:
        return [Filter(site.at("one"))]
    key, written = ("all", strategy.all) if strategy.all else ("any", strategy.any or [])
    # An empty `any` takes every event, as a filter that asks nothing does.
    return [Filter(site.at(key, index)) for index in range(len(written) or 1)]


class Filter:
    def __init__(self, site: Site) -> None:
        self.reference = site.reference
        self.title = str(site.at("with", "type").value or "of any type")
        self._site = site
        self._equal: dict[str, str] = {}
        self._tests: dict[str, _Test] = {}
        self._variables: set[str] = set()
        for name, wanted in (site.at("with").value or {}).items():
            if name == "data":
                self._tests[name] = self._data_test(site.at("with", name))
            elif test := self._attribute_test(site.at("with", name)):
                self._tests[name.lower()] = test
            else:
                self._equal[name.lower()] = attribute_text(wanted)
        rules = {key: site.at("correlate", key) for key in site.at("correlate").value or {}}
        self._extractors = {key: self._extractor(rule.at("from")) for key, rule in rules.items()}
        expects = {key: rule.at("expect") for key, rule in rules.items() if "expect" in rule.value}
        self._expected: dict[str, Read] = {
            key: expression(each) if _is_computed(each.value) else template(each)
            for key, each in expects.items()
        }
        site.findings.event_tests[self.reference] = self._admits

    def expectations(self, data: Json, here: Scope) -> dict[str, str]:
        values = {key: read(data, here) for key, read in self._expected.items()}
        for key in (key for key, value in values.items() if value is None):
            raise EvaluationError(f'the value to expect for the correlation "{key}" is null')
        return {key: attribute_text(value) for key, value in values.items()}

    def constants(self) -> dict[str, str]:
        """As `expectations`, for a schedule."""
        rules = {key: read.site for key, read in self._expected.items()}
        for rule in (rule for rule in rules.values() if _is_computed(rule.value)):
            rule.refuse("there is no data for an expression to read before an instance starts")
        return {key: rule.value for key, rule in rules.items()}

    def variables(self, here: Scope) -> JsonObject:
        arguments = Arguments(self._site, here, {})
        return {name: arguments[name] for name in sorted(self._variables)}

    def for_engine(self, expected: dict[str, str], variables: JsonObject) -> EventFilter:
        equal, present, needs_test = dict(self._equal), set(self._tests) - {"data"}, bool(self._tests)
        for key, extractor in self._extractors.items():
            attribute = _ATTRIBUTE.fullmatch(extractor.source)
            if attribute is None or attribute[1] in equal:
                needs_test = True
            elif key in expected:
                equal[attribute[1]] = expected[key]
            else:
                present.add(attribute[1])
        wanted = EventFilter(name=self.title, equal=equal, present=sorted(present - equal.keys()))
        if needs_test:
            wanted["where"] = {"filter": self.reference, "expected": expected, "variables": variables}
        return wanted

    def correlate(
        self, event: JsonObject, expected: dict[str, str], variables: Variables
    ) -> dict[str, str] | None:
        """The event's correlation values, or None if it is not for this filter.

        Anyone may send an event, so data that an expression cannot read is no match and no error.
        """
        attributes = attributes_of(event)
        if any(attributes.get(name) != value for name, value in self._equal.items()):
            return None
        envelope = envelope_of(event)
        try:
            if not all(test(envelope.get(name), variables) for name, test in self._tests.items()):
                return None
            found = {key: each.evaluate(envelope, variables) for key, each in self._extractors.items()}
        except EvaluationError:
            return None
        values = {key: attribute_text(value) for key, value in found.items() if value is not None}
        fits = len(values) == len(found) and all(
            expected.get(key, values[key]) == values[key] for key in values
        )
        return values if fits else None

    def _admits(self, where: JsonObject, event: JsonObject) -> bool:
        return self.correlate(event, where["expected"], where["variables"]) is not None

    def _program(self, site: Site) -> Jq:
        compiled = program(site)
        self._variables.update(compiled.variables)
        return compiled

    def _extractor(self, site: Site) -> Jq:
        compiled = self._program(site)
        if named := _CAPITALIZED.match(compiled.source):
            site.warn(
                f"no event has {named[0]}, since the names of attributes are in lower case. "
                f"Write {named[0].lower()} for an attribute, or .data{named[0]} for a member of the data."
            )
        return compiled

    def _attribute_test(self, site: Site) -> _Test | None:
        if is_expression(written := site.value):
            return self._expression_test(site, attribute_text)
        if not (isinstance(written, str) and _PATTERN_SIGN.search(written)):
            return None
        try:
            compiled = pattern(f"^(?:{written})$")
        except (ValueError, Fault) as error:
            site.warn(f"this is matched as plain text, since it is no regular expression: {error}")
            return None
        return lambda value, _variables: (
            value == written or bool(compiled.search(attribute_text(value).encode(errors="replace")))
        )

    def _data_test(self, site: Site) -> _Test:
        if is_expression(written := site.value):
            return self._expression_test(site, lambda value: value)
        if not isinstance(written, dict):
            # Python takes 1 for true.
            is_flag = isinstance(written, bool)
            return lambda value, _variables: bool(value == written) and isinstance(value, bool) == is_flag
        members = {key: self._data_test(site.at(key)) for key in written}
        return lambda value, variables: (
            isinstance(value, dict) and all(test(value.get(key), variables) for key, test in members.items())
        )

    def _expression_test(self, site: Site, canonical: Callable[[Json], Json]) -> _Test:
        """True or false decides. Any other result is the value that is wanted."""
        compiled = self._program(site)

        def test(value: Json, variables: Variables) -> bool:
            result = compiled.evaluate(value, variables)
            if result is None or isinstance(result, bool):
                return bool(result)
            return bool(canonical(result) == canonical(value))

        return test


def _is_computed(expect: Json) -> bool:
    """The Java SDK evaluates a bare path here, and nobody means one as a constant."""
    return isinstance(expect, str) and (is_expression(expect) or is_bare_path(expect))


def envelope_of(event: JsonObject) -> JsonObject:
    """The event as it reads in any content mode: names in lower case, and the data decoded."""
    attributes = {name.lower(): value for name, value in event.items() if name != "data_base64"}
    return attributes | {"data": payload_of(event)} if "data_base64" in event else attributes
