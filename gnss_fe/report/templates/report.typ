// Lays out the document of report/document.py. Its strings arrive as JSON, and are shown as they are.
#let doc = json(bytes(sys.inputs.document))

#let ink = rgb("#1f2933")
#let muted = rgb("#56636f")
#let rule = rgb("#d5dce3")
#let tones = ("good": rgb("#0b6b4f"), "bad": rgb("#b3261e"), "doubt": rgb("#8a5a00"), "plain": rgb("#1d4f7a"))
#let text-width = 180mm

#set document(title: doc.title, date: none)
#set text(font: "DejaVu Sans", size: 8.5pt, fill: ink, ligatures: false, hyphenate: false,
  overhang: false, lang: "en")
#set par(leading: 0.6em, spacing: 0.9em)
#set page(paper: "a4", margin: (x: 15mm, top: 16mm, bottom: 18mm), footer: context {
  set text(size: 7pt, fill: muted)
  let letters = doc.title.clusters()
  if letters.len() > 70 { letters.slice(0, 69).join() + "…" } else { doc.title }
  h(1fr)
  counter(page).display("1 / 1", both: true)
})
#show heading: it => block(sticky: true, above: 17pt, below: 8pt, width: 100%, stroke: (bottom: 0.6pt + rule),
  inset: (bottom: 5pt), text(size: 11.5pt, weight: "bold", it.body))

// A word too long for any line may break anywhere.
#let long-word = regex("\S{30,}")
#let quantity = regex("[0-9.]+ (m|dB|MHz|ns|°C)\b")
#let breakable(words) = {
  show long-word: it => it.text.clusters().map(box).join()
  show quantity: box
  words
}
#let picture(svg, width) = image(bytes(svg), format: "svg", width: width)
#let caption(words) = if words != "" { block(above: 5pt, text(size: 7.2pt, fill: muted, breakable(words))) }
#let toned(cell) = text(fill: tones.at(cell.tone, default: ink), breakable(cell.text))
#let detailed(body, detail) = {
  body
  if detail != "" { linebreak(); text(size: 0.86em, weight: "regular", fill: muted, detail) }
}
#let named(cell) = if cell.style == none { detailed(toned(cell), cell.detail) } else {
  grid(columns: (17pt, auto), column-gutter: 3pt, inset: 0pt, stroke: none, align: left + top,
    picture(doc.swatches.at(cell.style), 17pt), detailed(toned(cell), cell.detail))
}
#let subheading(cell) = block(sticky: true, above: 11pt, below: 5pt, strong(named(cell)))

// Figures never wrap, headers wrap between words, and long texts share what room is left.
#let column-widths(part) = {
  let longest(texts) = texts.sorted(key: it => it.clusters().len()).rev().slice(0, calc.min(texts.len(), 4))
  let widest(texts, style) = calc.max(0pt, ..longest(texts).map(it => measure(style(it)).width))
  let wanted = part.columns.enumerate().map(((index, column)) => {
    let cells = part.rows.map(row => row.at(index))
    let swatch = if cells.any(it => it.style != none) { 20pt } else { 0pt }
    let body = calc.max(widest(cells.map(it => it.text), text), 0.86 * widest(cells.map(it => it.detail), text))
    calc.max(body + swatch, widest(column.title.split(" "), strong), widest((column.detail,), text)) + 9pt
  })
  let cap = text-width
  while wanted.map(it => calc.min(it, cap)).sum() > text-width { cap -= 2pt }
  let widths = wanted.map(it => calc.min(it, cap))
  widths.map(it => it * (text-width / widths.sum()))
}

// Most cells hold one plain figure, and are set quicker without the rules above.
#let is-bare(cell) = cell.sort != none and cell.detail == "" and cell.tone == ""

#let draw-table(part) = {
  set text(size: if part.columns.len() > 9 { 6.8pt } else { 7.4pt })
  set par(leading: 0.45em)
  context block(above: 9pt, breakable: part.rows.len() > if part.fold == none { 14 } else { 40 }, {
    if part.fold != none { text(size: 8.5pt, subheading(part.fold)) }
    table(
      columns: column-widths(part),
      inset: (x: 4pt, y: if part.rows.len() > 14 { 2.3pt } else { 3.4pt }),
      align: (x, y) => (if part.columns.at(x).numeric { right } else { left }) + (if y == 0 { bottom } else { top }),
      stroke: (x, y) => (bottom: if y == 0 { 0.7pt + ink } else { 0.4pt + rule }),
      table.header(..part.columns.map(it => detailed(strong(it.title.split(" ").map(word => box(breakable(word))).join(" ")), it.detail))),
      ..part.rows.flatten().map(it => if is-bare(it) { it.text } else { table.cell(breakable: false, named(it)) }),
    )
    caption(part.caption)
  })
}

#let draw-figure(part) = block(above: 10pt, below: 12pt, breakable: part.panels.len() > 4, {
  grid(columns: (1fr, 1fr), column-gutter: 2.5mm, row-gutter: 2mm,
    ..part.panels.map(it => grid.cell(colspan: if it.wide { 2 } else { 1 }, picture(it.svg, 100%))))
  if part.key.len() > 0 {
    set text(size: 7.4pt)
    block(above: 4pt, part.key.map(it => box(inset: (right: 9pt, bottom: 1pt), named(it))).join(" "))
  }
  caption(part.caption)
})

#let draw(part) = {
  if part.kind == "table" { draw-table(part) }
  if part.kind == "figure" { draw-figure(part) }
  if part.kind == "paragraph" and part.tone == "" { block(sticky: true, breakable(part.text)) }
  if part.kind == "paragraph" and part.tone != "" {
    let tone = tones.at(part.tone)
    block(width: 100%, inset: 8pt, fill: tone.lighten(93%), stroke: (left: 2.5pt + tone),
      text(size: 9.5pt, breakable(part.text)))
  }
  if part.kind == "items" {
    block(breakable: part.heading == none or part.items.len() > 12, above: if part.heading == none { 8pt } else { 11pt }, {
      if part.heading != none { subheading(part.heading) }
      list(indent: 4pt, spacing: 0.75em, marker: text(fill: muted, "•"), ..part.items.map(toned))
    })
  }
  if part.kind == "listing" {
    block(sticky: true, strong(breakable(part.name)))
    block(width: 100%, inset: 7pt, fill: rgb("#f4f6f8"), {
      show regex("\S{100,}"): it => it.text.clusters().map(box).join()
      text(size: 8.5pt, raw(part.text, block: true))
    })
  }
}

#block(below: 7pt, text(size: 17pt, weight: "bold", breakable(doc.title)))
#text(fill: muted, breakable(doc.subtitle))

#for section in doc.sections {
  heading(section.title)
  for part in section.blocks { draw(part) }
}
