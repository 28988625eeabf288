"""The Gradescope autograder: ``bundle`` makes the zip, and ``entry`` runs inside it."""

VERSION = 1
