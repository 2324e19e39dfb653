"""Monte Carlo studies, and the planning of tests."""

from ._plan import plan
from ._result import Study
from ._study import study
from ._summary import MEASURES

__all__ = ["MEASURES", "Study", "plan", "study"]
