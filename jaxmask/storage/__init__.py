"""Results as JSON, and back."""

from ._format import restore, save
