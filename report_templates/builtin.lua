-- The part of Quarto's Markdown that the reports use, for plain pandoc:
-- numbered figures, tables and equations, references to them and to sections, and alt text.

local typst = FORMAT == "typst"
local names = { fig = "Figure", tbl = "Table", eq = "Equation", sec = "Section" }
local counts, numbers, section = { fig = 0, tbl = 0, eq = 0 }, {}, {}

local function raw(text) return pandoc.RawBlock(typst and "typst" or "html", text) end

local function number(id)
  local kind = id:match("^%a+")
  counts[kind] = counts[kind] + 1
  numbers[id] = tostring(counts[kind])
  return names[kind] .. "\u{a0}" .. numbers[id]
end

local function number_section(header)
  if header.classes:includes("unnumbered") then return end
  section[header.level] = (section[header.level] or 0) + 1
  for level = 1, 6 do section[level] = level <= header.level and (section[level] or 0) or nil end
  numbers[header.identifier] = table.concat(section, ".")
end

-- A div named fig-… or tbl-…, whose last paragraph is its caption.
local function float(div)
  local kind, id = div.identifier:match("^(%a+)-"), div.identifier
  if kind ~= "fig" and kind ~= "tbl" then return end
  local label, caption = number(id), pandoc.Plain(div.content:remove().content)
  if typst then
    local open = ('#figure(kind: "%s", supplement: "%s", caption: ['):format(kind, names[kind])
    return pandoc.Blocks { raw(open), caption, raw("])[") } .. div.content .. { raw("] <" .. id .. ">") }
  end
  caption.content:insert(1, pandoc.Str(label .. ": "))
  local open = ('<figure id="%s" class="quarto-float-%s"><figcaption>'):format(id, kind)
  return { raw(open), caption, raw("</figcaption>"), pandoc.Div(div.content), raw("</figure>") }
end

local function describe(image)
  local alt = image.attributes["fig-alt"]
  if alt then image.caption, image.attributes["fig-alt"] = { pandoc.Str(alt) }, nil end
  return image
end

-- $$ … $$ {#eq-name}, in a paragraph of its own.
local function equation(paragraph)
  local math, last = paragraph.content[1], paragraph.content[#paragraph.content]
  local id = math and math.t == "Math" and last.t == "Str" and last.text:match("^{#(eq%-.+)}$")
  if not id then return end
  number(id)
  if typst then
    local open = pandoc.RawInline("typst", '#math.equation(block: true, numbering: "(1)", [')
    return pandoc.Para { open, math, pandoc.RawInline("typst", "])<" .. id .. ">") }
  end
  math.text = math.text .. "\\qquad(" .. numbers[id] .. ")"
  return pandoc.Para { pandoc.Span({ math }, { id = id }) }
end

local function reference(cite)
  local id = cite.citations[1].id
  if not numbers[id] then error("@" .. id .. " refers to no figure, table, equation or section") end
  if typst then return pandoc.RawInline("typst", "#ref(<" .. id .. ">);") end
  return pandoc.Link(names[id:match("^%a+")] .. "\u{a0}" .. numbers[id], "#" .. id)
end

return {
  { Header = number_section, Para = equation, Image = describe, Div = float },
  { Cite = reference },
}
