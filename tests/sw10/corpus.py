"""The specification's examples and conformance kit, read where they lie."""

from pathlib import Path

import pytest

_FOLDER = Path(__file__).parents[3] / "shared/corpus/sw-1.0"
_ABSENT = "the corpus of release 1.0 is not beside this checkout"

needs_corpus = pytest.mark.skipif(not _FOLDER.exists(), reason=_ABSENT)

EXAMPLES = sorted(_FOLDER.glob("examples/*.yaml"))
FEATURES = sorted(_FOLDER.glob("ctk/features/*.feature"))


def example(name):
    if not _FOLDER.exists():
        pytest.skip(_ABSENT)
    return _FOLDER / "examples" / f"{name}.yaml"
