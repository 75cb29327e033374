project:
  type: default
  output-dir: _out
  render: ["*.qmd"]

from: markdown-smart
lang: en
toc: true
toc-depth: 2
number-sections: true
fig-cap-location: top
tbl-cap-location: top

# The built-in engine fills the same two layouts, so a report looks the same with or without Quarto.
format:
  html:
    template: layout.html
    css: report.css
    theme: none
    minimal: true
    embed-resources: true
    html-math-method: mathml
    format-links: false
  typst:
    template-partials: [typst-show.typ]
    font-paths: [fonts]
