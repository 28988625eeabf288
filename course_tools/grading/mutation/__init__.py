"""Find wrong answers that a set's checks pass, by making small changes to its solutions.

``changes`` makes the mutants, ``stress`` makes inputs, and ``trial`` tries one on the other. That
happens in the ``worker`` process, which ``survey`` watches. ``report`` words the result.
"""
