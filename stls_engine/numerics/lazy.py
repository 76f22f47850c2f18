"""An attribute that is computed on first use.

Before Python 3.12, `functools.cached_property` holds one lock for all instances while it computes.
So a long factorisation in one solve would hold up every other, even a stopped one's own last step.
"""

from typing import TYPE_CHECKING

__all__ = ["cached_property"]

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:
        def __init__(self, compute):  # noqa: ANN001, ANN204
            self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

        def __get__(self, instance, owner=None):  # noqa: ANN001, ANN204
            if instance is None:
                return self
            value = instance.__dict__[self._name] = self._compute(instance)
            return value
