"""The pytest plugin, which the wheel registers."""

import contextlib
from collections.abc import Iterator

import pytest

from hanhub._errors import Error, translated
from hanhub._home import Home, home_of


def pytest_configure(config: pytest.Config) -> None:
    line = "hanhub(home): the example's name, or the home file, that hanhub_home starts"
    config.addinivalue_line("markers", line)


@pytest.fixture
def hanhub_home(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> Iterator[Home]:
    """A new emulated home, installed, whose clock moves only by `advance`.

    It has 13 months of history, listens on free loopback ports, and takes some seconds to start.
    `@pytest.mark.hanhub(home=...)` names another example, or the path of a home file.
    """
    from hanhub._demo import Demo

    marker = request.node.get_closest_marker("hanhub")
    if marker and (marker.args or marker.kwargs.keys() != {"home"}):
        raise Error('write the marker like @pytest.mark.hanhub(home="prepayment")')
    demo = Demo(tmp_path_factory.mktemp("hanhub"))
    with contextlib.ExitStack() as stack:
        with translated():
            stack.enter_context(demo.running(marker.kwargs["home"] if marker else "typical"))
        yield home_of(demo)
