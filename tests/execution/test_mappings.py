"""A long session drops its compiled programs before the system refuses it more."""

import jax
import pytest

from jaxmask import _mappings
from jaxmask._compiling import compiled


@pytest.mark.parametrize(
    ("used", "drops"), [([30, 50], 0), ([70, 10, 50], 1), ([70, 68, 75], 1), ([70, 10, 70, 10], 2)]
)
def test_programs_are_dropped_when_room_is_short_but_not_again_in_vain(monkeypatch, used, drops):
    counts, dropped = iter(used), []
    monkeypatch.setattr(_mappings, "_kept", 0)
    monkeypatch.setattr(_mappings, "_counts", lambda: (next(counts), 100))
    monkeypatch.setattr(jax, "clear_caches", lambda: dropped.append(True))
    for step in (1, 2):
        program = compiled(lambda x, step=step: x + step)
        assert program(1.0) == program(1.0) == 1 + step
    assert len(dropped) == drops
