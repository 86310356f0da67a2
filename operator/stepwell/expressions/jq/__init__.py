"""jq, as releases 0.8 and 1.0 of Serverless Workflow embed it. `docs/expressions.md` describes it."""

from stepwell.expressions.jq.allowances import as_one_value
from stepwell.expressions.jq.embedding import Render, compile_value, unwrap
from stepwell.expressions.jq.programs import Jq, Variables, check_in, compile_jq
from stepwell.expressions.jq.surroundings import Impatient, evaluating

__all__ = [
    "Impatient",
    "Jq",
    "Render",
    "Variables",
    "as_one_value",
    "check_in",
    "compile_jq",
    "compile_value",
    "evaluating",
    "unwrap",
]
