"""The reference to the library.

``names`` finds what is public, ``topics`` sorts it into pages, ``text`` writes those pages,
``links`` keeps every name reachable, and ``source`` shows the code behind each.
"""
