// The look of a statement. All its words come as JSON strings, which Typst never reads as markup.
#let data = json("statement.json")
#let ink = rgb("#17456b")
#let grey = rgb("#555e66")
#let tint = rgb("#eaf1f6")
#let hair = 0.4pt + luma(190)

#set document(title: data.kind + ": " + data.title, author: data.office)
#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10.2pt, lang: data.language, number-width: "tabular")
#set par(leading: 0.52em, spacing: 0.8em)
#set block(spacing: 0.8em)
#set list(marker: text(fill: ink, "–"), spacing: 0.62em)
#set page(
  paper: "a4",
  margin: (left: 24mm, right: 20mm, top: 17mm, bottom: 19mm),
  header: context if counter(page).get().first() > 1 { text(8.5pt, fill: grey, data.running) },
  footer: context {
    set text(8pt, fill: grey)
    block(stroke: (top: hair), inset: (top: 4pt), grid(
      columns: (1fr, auto), column-gutter: 6mm, data.footer, counter(page).display("1 / 1", both: true),
    ))
  },
)
#show heading: set text(fill: ink)
#show heading.where(level: 1): set text(14pt)
#show heading.where(level: 2): set text(11.5pt)
#show heading.where(level: 2): set block(above: 1.25em, below: 0.6em)
// A word that is longer than its column may break anywhere.
#show regex("[^\\s\u{200B}]{32,}"): word => word.text.clusters().join(sym.zws)

#let facts(rows, columns: (auto, 1fr)) = grid(
  columns: columns, column-gutter: 4mm, row-gutter: 0.55em,
  ..rows.map(((label, value)) => (text(fill: grey, label), value)).flatten(),
)

#let numbers(part) = {
  set text(9.5pt)
  let count = part.headers.len()
  let marked(y) = part.marked != none and y == part.marked + 1
  show table.cell: cell => if marked(cell.y) { strong(cell) } else { cell }
  table(
    columns: if part.widths.len() > 0 { part.widths.map(share => share * 1fr) } else { (1fr,) + (auto,) * (count - 1) },
    align: (x, y) => (if x in part.words { left } else { right }) + (if y == 0 { bottom } else { top }),
    inset: (x: 4pt, y: 3pt),
    stroke: (_, y) => (top: if y == 1 { 0.6pt + ink } else if y > 1 { hair }, bottom: hair),
    fill: (_, y) => if marked(y) { tint },
    table.header(..part.headers.map(header => text(9pt, fill: grey, header))),
    ..part.rows.flatten(),
  )
}

#let shown(part) = {
  if part.kind == "text" { par(part.text) }
  if part.kind == "note" { par(text(9pt, fill: grey, part.text)) }
  if part.kind == "list" { list(..part.items) }
  if part.kind == "facts" { facts(part.rows) }
  if part.kind == "table" { numbers(part) }
  if part.kind == "figure" { image(part.file, width: 100%) }
  if part.kind == "beside" {
    grid(columns: (1fr, 1fr), column-gutter: 7mm, ..part.sides.map(side => side.map(shown).join()))
  }
}

// A section stays in one piece unless it takes much of a page.
#let section(number, own) = {
  let body = heading(level: 2, number + h(0.7em) + own.title) + own.parts.map(shown).join()
  context block(breakable: measure(body, width: 166mm).height > own.whole_mm * 1mm, above: 1.35em, width: 100%, body)
}

#if data.office != "" or data.address != "" or data.logo != none {
  block(stroke: (bottom: 0.8pt + ink), inset: (bottom: 3mm), below: 4mm, grid(
    columns: (1fr, auto), column-gutter: 8mm, align: horizon,
    par(text(13pt, weight: "bold", fill: ink, data.office)) + par(text(9pt, fill: grey, data.address)),
    if data.logo != none { box(width: 50mm, align(right, image(data.logo, height: 15mm, fit: "contain"))) },
  ))
}
#text(9.5pt, grid(
  columns: (1fr, auto), column-gutter: 8mm, facts(data.particulars, columns: (36mm, 1fr)), data.date,
))
#v(2mm)
#block(below: 3mm, text(11pt, fill: ink, tracking: 0.04em, smallcaps(data.kind)))
#block(below: 4mm, text(if data.title.len() > 110 { 12pt } else { 17pt }, weight: "bold", data.title))
#text(10pt, facts(data.place, columns: (36mm, 1fr)))
#block(fill: tint, width: 100%, inset: (x: 4mm, y: 3mm), above: 4mm, grid(
  columns: (auto, 1fr), column-gutter: 6mm, row-gutter: 2.6mm, align: (left + bottom, right + bottom),
  ..data.headlines.map(((value, remark)) => (text(14pt, weight: "bold", fill: ink, value), remark)).flatten(),
))

#for (index, own) in data.sections.enumerate() {
  // The signatures never stand on a page by themselves.
  block(sticky: index == data.sections.len() - 1, above: 1.35em, section(str(index + 1), own))
}
#block(breakable: false, above: 13mm, [#metadata(none) <signatures>] + grid(
  columns: (1fr, 1fr), column-gutter: 16mm,
  ..data.signatures.map(((role, name)) => block(
    width: 100%, stroke: (top: 0.5pt), inset: (top: 4pt), text(9pt, fill: grey, role) + linebreak() + name,
  )),
))

// Where the statement itself has run over, the annex follows on the same page.
#context if locate(<signatures>).page() == 1 { pagebreak(weak: true) } else { v(8mm) }
#heading(level: 1, data.annex_title)
#for (index, own) in data.annex.enumerate() { section("A" + str(index + 1), own) }
