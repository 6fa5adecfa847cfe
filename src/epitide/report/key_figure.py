"""The mark by which a page gives each key figure once."""


class KeyFigure(str):
    """A sentence that says no more than one of a page's tiles does, so that a page omits it."""
