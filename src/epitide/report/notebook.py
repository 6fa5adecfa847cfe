"""A run as a notebook shows it: plain elements and an image, which no viewer strips out."""

import base64
import html
import io

from epitide.report.headline import summary
from epitide.report.pyplot import plot
from epitide.results.findings import Findings


def summary_and_figure(findings: Findings) -> str:
    import matplotlib.pyplot as plt

    figure, image = plot(findings), io.BytesIO()
    plt.close(figure)  # Or the notebook would show it a second time.
    figure.savefig(image, format="png", dpi=90)
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return (
        f"<pre>{html.escape(summary(findings))}</pre>"
        f'<img src="{source}" alt="The main charts of the run" style="max-width: 100%">'
    )
