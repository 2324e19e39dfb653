"""The pieces of a page that needs no other file, for the screen and for A4. All text is escaped here."""

import base64
from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any

from .._errors import DataError, shorten
from ..estimation import Estimates
from ..fitting import Page
from ._axes import picture

_POLICY = "default-src 'none';img-src data:;style-src 'unsafe-inline'"
_STYLE = """
body{font:16px/1.45 system-ui,sans-serif;color:#1b1b1b;background:#fff;max-width:56em;margin:2em auto;padding:0 1em;
overflow-wrap:anywhere}
h1{font-size:1.6em;margin:0 0 .2em}h2{font-size:1.25em;border-bottom:1px solid #bbb;margin:1.5em 0 .5em}
h3{font-size:1em;margin:1em 0 .3em}h2,h3,h2+p{break-after:avoid}
ul{margin:.4em 0;padding-left:1.3em}li{margin:.25em 0;break-inside:avoid}p{margin:.4em 0}
.table{overflow-x:auto}.whole{break-inside:avoid}
table{border-collapse:collapse;font-variant-numeric:tabular-nums;white-space:nowrap;font-size:.92em}
th{border-bottom:1px solid #888}tr{break-inside:avoid}tbody tr:nth-child(even){background:#f4f4f4}
.warnings{border-left:5px solid #d9822b;background:#fdf3e7;padding:.4em .8em .4em 1.8em}
.tables{display:flex;flex-wrap:wrap;gap:0 2em}.tables>*{max-width:100%}.tables .note{width:0;min-width:100%}
.plots{display:flex;flex-wrap:wrap;gap:1em 3%;margin-top:1em}.plots>*{flex:0 0 48.5%}
figure{margin:0;break-inside:avoid}img{width:100%;display:block}.main{max-width:46em;margin:1em auto}
figcaption,.note{font-size:.88em;color:#555}
pre{background:#f4f4f4;padding:.7em;white-space:pre-wrap;font-size:.88em;break-inside:avoid}
@media screen and (max-width:40em){.plots>*{flex-basis:100%}}
@page{size:A4;margin:16mm 17mm;@bottom-right{content:counter(page) " of " counter(pages);font:8pt sans-serif}}
@media print{body{font-size:9.5pt;max-width:none;margin:0;padding:0;print-color-adjust:exact}
.table{overflow:visible}table{font-size:8.5pt}td,th{padding:.2em .42em!important}.tables{gap:0 1.3em}
td:first-child{white-space:normal;overflow-wrap:normal}.main{max-width:150mm}}
"""
_HEADLINE = ("System", "Data")  # the facts under the title; the others go with the model
_MAIN_SIZE, _SIZE = (7.4, 4.8), (5.0, 3.8)
_LONG_TABLE = 25  # rows, beyond which it may run over the end of a sheet


def document(title: str, parts: Iterable[str], command: str) -> bytes:
    from importlib.metadata import version

    head = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width,initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body><h1>{escape(title)}</h1>",
    ]
    recipe = f"<pre>{escape(command)}</pre>", note(f"Written by jaxmask {version('jaxmask')}.")
    foot = [f'<div class="whole">{section("To reproduce this page", *recipe)}</div>', "</body></html>\n"]
    return "\n".join([*head, *filter(None, parts), *foot]).encode(errors="backslashreplace")


def section(title: str, *parts: str) -> str:
    """Nothing, if it has no content."""
    return f"<h2>{escape(title)}</h2>{''.join(parts)}" * any(parts)


def facts(named: Mapping[str, str]) -> str:
    return f"<p>{'<br>'.join(f'<b>{escape(name)}:</b> {escape(value)}' for name, value in named.items())}</p>"


def headline(summary: Page, estimates: Estimates) -> str:
    """Without the folder of the file, which means nothing to a reader, or a structure of one block."""
    named = {name: summary.facts[name] for name in _HEADLINE[len(estimates.model.components) == 1 :]}
    return facts(named | {"Data": named["Data"].removeprefix(f"{shorten(estimates.source, 300)}: ")})


def other_facts(summary: Page) -> str:
    return facts({name: value for name, value in summary.facts.items() if name not in _HEADLINE})


def bullets(lines: Iterable[str], style: str = "") -> str:
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    return f'<ul class="{style}">{items}</ul>' * bool(items)


def note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def table(title: str, page: Page) -> str:
    style, notes = "whole" * (len(page.table) <= _LONG_TABLE), "".join(map(note, page.footer))
    return f'<div class="{style}"><h3>{escape(title)}</h3><div class="table">{page.html_table()}</div>{notes}</div>'


def abreast(*tables: str) -> str:
    """As many in a row as have room."""
    return f'<div class="tables">{"".join(tables)}</div>' * any(tables)


def figure(caption: str, draw: Callable[..., Any], is_main: bool = False) -> str:
    """`draw` takes `ax`. If it refuses, the page says why."""
    try:
        image = base64.b64encode(picture(draw, "svg", _MAIN_SIZE if is_main else _SIZE)).decode()
    except DataError as error:
        return note(f"Not drawn: {caption.partition('. ')[0].rstrip('.')}. The reason: {error}")
    return (
        f'<figure class="{"main" * is_main}"><img alt="{escape(caption)}" src="data:image/svg+xml;base64,{image}">'
        f"<figcaption>{escape(caption)}</figcaption></figure>\n"
    )


def is_drawn(part: str) -> bool:
    return part.startswith("<figure")


def side_by_side(figures: Iterable[str]) -> str:
    """In rows of two, each of which stays on one sheet."""
    figures = list(filter(None, figures))
    return "".join(f'<div class="plots whole">{"".join(figures[i : i + 2])}</div>' for i in range(0, len(figures), 2))
