"""What the resource models share."""

from typing import Literal

from pydantic import BaseModel, ConfigDict
from pydantic.alias_generators import to_camel

GROUP = "stepwell.dev"
API_VERSION = f"{GROUP}/v1"


UNCHECKED = "unchecked"
"""Marks a list that is written at every step. Declaring its entries' fields in the CRD would cost the
API server a third of each write, so the CRD only describes them."""

ALWAYS_STORED = "always stored"
"""Marks a field whose default the store writes in, so that readers can rely on its being there."""


class Model(BaseModel):
    model_config = ConfigDict(
        alias_generator=to_camel,
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )


class Condition(Model):
    """One aspect of the resource's state, by the conventions that kstatus reads."""

    type: Literal["Ready", "Reconciling", "Stalled"]
    """Ready: it succeeded. Reconciling: it is under way. Stalled: it needs a person."""
    status: Literal["True", "False", "Unknown"]
    """Whether the condition holds."""
    reason: str
    """Why, as one word that programs can rely on."""
    message: str
    """Why, for people."""
    last_transition_time: str
    """When `status` last changed."""
    observed_generation: int
    """The generation of the spec that this was worked out from."""
