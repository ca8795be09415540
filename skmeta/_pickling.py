"""cloudpickle, which comes with joblib in one of two places."""

try:
    import cloudpickle
except ImportError:  # before joblib 1.6
    from joblib.externals import cloudpickle  # type: ignore[no-redef,unused-ignore]

__all__ = ["cloudpickle"]
