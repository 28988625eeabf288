"""What the ``course`` command runs: the site builder and the grader.

The command and its flags are promised to keep working. The names in this package are not.
"""

from pathlib import Path

import course_lib

LIBRARY = Path(course_lib.__file__).resolve().parent
PACKAGES = (LIBRARY, Path(__file__).resolve().parent)  # side by side, wherever they are installed
