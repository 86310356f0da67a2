"""jq, as releases 0.8 and 1.0 of Serverless Workflow embed it. `docs/expressions.md` describes it."""

from stepwell.expressions.jq.embedding import Render, compile_value, unwrap
from stepwell.expressions.jq.programs import Jq, Variables, compile_jq
from stepwell.expressions.jq.surroundings import Impatient, evaluating

__all__ = ["Impatient", "Jq", "Render", "Variables", "compile_jq", "compile_value", "evaluating", "unwrap"]
