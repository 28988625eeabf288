"""The library behind *From Likelihood to Interval*.

Estimate, measure curvature, make an interval, then measure how often the interval is right.
The public names are listed in ``__init__.pyi``; each is imported when it is first used, so the
``course`` command starts at once and matplotlib is needed only by those who plot.
"""

import lazy_loader as _lazy

# A notebook asks for the major and minor version that made it, so raise this with any new name.
__version__ = "1.1.0"

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
