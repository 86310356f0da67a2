from tests.cli.conftest import stepwell

__all__ = ["stepwell"]
