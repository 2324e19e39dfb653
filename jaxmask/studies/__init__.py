"""Monte Carlo studies, and the planning of tests."""

from ._grid import AXES, DESIGN_AXES
from ._plan import plan
from ._result import Study, study_level
from ._study import study
from ._summary import MEASURES, TITLES
