"""A Matplotlib figure that a notebook shows without pyplot."""

import io

from matplotlib.figure import Figure


class ShownFigure(Figure):
    """A figure that displays itself in a notebook as a PNG."""

    warnings: tuple[str, ...] = ()  # of what it cannot show

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()
