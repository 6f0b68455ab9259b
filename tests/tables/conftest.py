import pytest

from qbf_jax.errors import InputError
from qbf_jax.tables.options import ReadOptions
from qbf_jax.tables.selection import select_columns


@pytest.fixture
def read(tmp_path):
    """Read columns x and y, unless others are named, from a file with the given content."""

    def run(content, numbers=("x", "y"), flags=(), labels=(), **options):
        path = tmp_path / "firms"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return select_columns(
            path, numbers=numbers, flags=flags, labels=labels, options=ReadOptions(**options)
        )

    return run


@pytest.fixture
def refusal(read):
    """The message with which the content is refused."""

    def run(*args, **kwargs):
        with pytest.raises(InputError) as caught:
            read(*args, **kwargs)
        return str(caught.value)

    return run
