import string

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from calreport.report.escaping import Markdown, escape
from calreport.report.table import Table
from tests.report.documents import ENGINES, HOSTILE, html_text, pdf_pages, spaced, squeezed

TRAPS = [
    *(HOSTILE, "{{< include x >}}", "{{{< a >}}}", ">}}", "- a", "+ a", "= a", "== a", "/ a", "1. a", "-", "/", "..."),
    *("a-?b", "a--b", "a---b", "a//b", "/* a", "{a}", "a {.b}", "*a*", "_a_", "`a`", "[a](b)", "![a](b)", "&amp;"),
    *("a|b", "\\", "~a~", "^a^", "$a$", ":::", "# a", "> a", "'a'", '"a"', "<!-- a", "1) a", "a. b", "(a) b", "-1"),
    *("a\n\n# b", "http://a.b", "%a", "; a", "(@) a", ":smile:", "a\tb", "\\newpage", "(a)", "#[];", "{=html}"),
]
PAGE = """---
title: |-
  {{ texts[0] }}
paper: a4
---

```{=typst}
#title-block
```

# Top
{% for text in texts %}

{{ text }}

## {{ text }}

{% call show.table("t" ~ loop.index, tables[loop.index0]) %}{{ text }}{% endcall %}
{% endfor %}
"""
fragments = st.sampled_from([*string.punctuation, *"a1é ", *TRAPS])
texts = st.lists(fragments, min_size=1, max_size=4).map("".join).filter(str.strip)


def shown_in_every_place(typeset, texts, engine):
    """Each text is a paragraph, a heading, a caption, a column's header and a cell; the first is also the title."""
    tables = [Table([text], [[text]], "l") for text in texts]
    html = html_text(typeset(PAGE, "html", engine, texts=texts, tables=tables))
    pages = pdf_pages(typeset(PAGE, "pdf", engine, texts=texts, tables=tables))
    pdf = "".join(squeezed(page.removesuffix(f"Page {n} of {len(pages)}")) for n, page in enumerate(pages, 1))
    assert html.startswith(spaced(texts[0]))
    assert pdf.startswith(squeezed(texts[0]))
    expected = {text: f"{text} 1.{n} {text} Table {n}: {text} {text} {text}" for n, text in enumerate(texts, 1)}
    assert [text for text, places in expected.items() if spaced(places) not in html] == []
    assert [text for text, places in expected.items() if squeezed(places) not in pdf] == []


@settings(max_examples=5, phases=[Phase.generate])  # Shrinking would render hundreds of documents.
@given(st.lists(texts, min_size=25, max_size=25))
def test_any_text_comes_out_as_it_went_in(typeset, texts):
    shown_in_every_place(typeset, texts, "builtin")


@pytest.mark.parametrize("engine", ENGINES)
def test_text_that_either_engine_would_act_on_stays_text(typeset, engine):
    shown_in_every_place(typeset, TRAPS, engine)


@given(st.text(st.characters()))
def test_escaped_text_is_one_line_that_can_be_written(text):
    escaped = escape(text)
    assert len(escaped.splitlines()) <= 1
    assert escaped.encode().decode() == escaped


def test_nothing_is_escaped_twice():
    assert escape(escape("a*b")) == "a\\*b"
    assert escape(Markdown("*a*")) == "*a*"
