from ._resampling import resample as Mimic  # noqa: F401
