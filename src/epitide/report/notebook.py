"""A result as a notebook shows it: plain elements and an image, which no viewer strips out."""

import base64
import html
import io
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def summary_and_figure(summary: str, figure: "Figure") -> str:
    import matplotlib.pyplot as plt

    plt.close(figure)  # Or the notebook would show it a second time.
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=90)
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return (
        f"<pre>{html.escape(summary)}</pre>"
        f'<img src="{source}" alt="The main charts" style="max-width: 100%">'
    )
