"""A verdict on a rule, as a notebook shows it."""

import html


def page(verdict: str, rule: str, lines: list[str], table: str = "") -> str:
    items = "".join(f"<li>{html.escape(line)}</li>" for line in lines)
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{verdict}</b>: <code>{html.escape(rule)}</code></p><ul>{items}</ul>{table}</div>"
    )
