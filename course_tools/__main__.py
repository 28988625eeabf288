"""``python -m course_tools``: the ``course`` command, where it is not on the path."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
