"""As much of Gherkin as the conformance kit uses. Any other line is an error."""

from dataclasses import dataclass, field
from textwrap import dedent

_KEYWORDS = ("Given ", "When ", "Then ", "And ")


@dataclass
class Step:
    text: str
    block: str | None = None


@dataclass
class Scenario:
    name: str
    steps: list[Step] = field(default_factory=list)


def scenarios_in(text):
    scenarios, lines = [], iter(text.splitlines())
    for line in map(str.strip, lines):
        if line.startswith("Scenario:"):
            scenarios.append(Scenario(line.removeprefix("Scenario:").strip()))
        elif not line or line.startswith("#") or not scenarios:
            continue
        elif line.startswith('"""'):
            block = []
            while (inner := next(lines)).strip() != '"""':
                block.append(inner)
            scenarios[-1].steps[-1].block = dedent("\n".join(block))
        elif line.startswith(_KEYWORDS):
            scenarios[-1].steps.append(Step(line.partition(" ")[2]))
        else:
            raise ValueError(f"this is no step: {line}")
    return scenarios
