"""The operations of OpenAPI 3 and Swagger 2 documents, as calls. `docs/openapi.md` describes the mapping."""

from stepwell.dialects.serverless.openapi.errors import OpenApiError
from stepwell.dialects.serverless.openapi.finding import Operations
from stepwell.dialects.serverless.openapi.operations import Operation

__all__ = ["OpenApiError", "Operation", "Operations"]
