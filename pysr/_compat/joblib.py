"""What joblib's active backend can do, which it has no public way to ask."""

import joblib.parallel

from pysr._messages.errors import VersionError


def backend_traits() -> tuple[bool, bool]:
    """Say whether the backend starts processes on this machine, and whether it can yield results as they come."""
    try:
        backend = joblib.parallel.get_active_backend()[0]
        local = isinstance(backend, joblib.parallel.LokyBackend | joblib.parallel.MultiprocessingBackend)
        return local, backend.supports_return_generator
    except AttributeError as error:
        raise VersionError.of("joblib", str(error)) from error
