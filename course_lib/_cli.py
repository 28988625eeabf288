"""The name under which older scripts and editable installations start the ``course`` command."""

import sys

from course_tools.cli import main

if __name__ == "__main__":
    sys.exit(main())
