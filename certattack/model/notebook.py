"""Lets values draw themselves in a notebook."""

from __future__ import annotations


class Drawable:
    """A value that Jupyter shows as a diagram or a page."""

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        from certattack.views.notebook import mime_bundle

        return mime_bundle(self)
