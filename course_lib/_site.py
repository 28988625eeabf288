"""The name under which the ``_config.yml`` of older copies of the course loads the site builder."""

from course_tools.site import setup as setup
