"""The word to a user who waits for the compiler."""

import sys
import time

import pytest

from jaxmask import _compiling


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_long_wait_in_a_terminal_is_announced(monkeypatch, capsys, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(_compiling, "_last_notice", -1e9)

    def slow_to_trace(x):
        time.sleep(0.3)
        return 2 * x

    monkeypatch.setattr(_compiling, "_PATIENCE", 60)
    assert _compiling.compiled(lambda x: x + 1)(1.0) == 2 and not capsys.readouterr().err
    monkeypatch.setattr(_compiling, "_PATIENCE", 0.01)
    assert _compiling.compiled(slow_to_trace)(1.0) == 2
    assert ("is compiling" in capsys.readouterr().err) == is_terminal

    monkeypatch.setattr(_compiling, "_last_notice", -1e9)
    assert _compiling.compiled(slow_to_trace)(3.0) == 6 and not capsys.readouterr().err
