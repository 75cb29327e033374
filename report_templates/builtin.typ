$-- What the built-in engine has in place of the Typst template that Quarto brings.
$typst-show.typ()$

$body$
