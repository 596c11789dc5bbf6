"""Sets as a table in a notebook."""

from collections.abc import Sequence
from html import escape


def html_table(header: Sequence[str], rows: Sequence[Sequence[object]], *notes: str) -> str:
    """Every cell is text: it is escaped, and the classes keep MathJax from a label's dollars."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f'<table class="dataframe"><thead>{line("th", header)}</thead><tbody>{body}</tbody></table>'
        + "".join(f'<p style="max-width: 45em">{escape(note)}</p>' for note in notes)
        + "</div>"
    )
