"""Text, Excel, Parquet, JSON and frames, each to a frame of raw cells."""

from ._formulas import inert
from ._load import Loader, opened
