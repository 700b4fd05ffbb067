// The PDF of a filing. `pdf.py` passes every text as a string, which is never read as markup.
#let filing = json(bytes(sys.inputs.document))
#let ink = rgb("#1f4e79")
#let colours = (ink, rgb("#9db2c6"))
#let muted = luma(85)

#set document(title: filing.title + " · " + filing.subtitle, date: none)
#set text(lang: filing.language, size: 10pt, hyphenate: false, number-type: "lining", ligatures: false)
#set par(leading: 0.55em, spacing: 0.8em)
#set page(
  paper: filing.paper,
  margin: (x: 18mm, top: 15mm, bottom: 18mm),
  footer: context text(8pt, fill: muted, grid(columns: (1fr, auto), gutter: 12pt,
    filing.footer, [#filing.words.page #counter(page).display("1 / 1", both: true)])),
)
#show heading: set text(12pt, fill: ink)
#show heading: set block(above: 12pt, below: 6pt)

#let bars(chart) = {
  let height = 38mm
  let count = chart.ticks.len() - 1
  pad(left: 12mm, top: 6pt, {
    box(width: 100%, height: height, {
      for (n, tick) in chart.ticks.enumerate() {
        let y = height * (1 - n / count)
        place(dy: y, line(length: 100%, stroke: 0.4pt + luma(if n == 0 { 90 } else { 215 })))
        place(dx: -12mm, dy: y - 2.5pt, box(width: 10.5mm, align(right, text(7.5pt, tick))))
      }
      grid(columns: (1fr,) * chart.labels.len(), rows: height, align: center + bottom,
        ..range(chart.labels.len()).map(at => stack(dir: ltr, spacing: 1pt,
          ..chart.series.zip(colours).map(((series, colour)) => {
            let share = series.heights.at(at)
            if share == none { box(width: 4.5mm, inset: (bottom: 2pt), text(8pt, fill: muted, "–")) }
            else { rect(width: 4.5mm, height: height * share, fill: colour) }
          }))))
    })
    v(-3pt)
    grid(columns: (1fr,) * chart.labels.len(), align: center, ..chart.labels.map(text.with(7.5pt)))
    v(-3pt)
    align(center, text(8pt, chart.series.zip(colours).map(((series, colour)) =>
      [#box(rect(width: 7pt, height: 6pt, fill: colour)) #series.name]).join(h(14pt))))
  })
}

// Each column gets its longest word, and the rest of the width goes where lines would wrap.
#let figures(part) = layout(area => {
  let usual = if part.header.len() > 8 { 8pt } else { 9pt }
  let widest(texts) = calc.max(0pt, ..texts.map(each => measure(text(usual, each)).width)) + 12pt
  let least = part.needs.map(each => widest(each.words + each.label.map(strong)))
  let shrink = calc.min(1, area.width / least.sum())
  let wants = part.needs.zip(least).map(((each, width)) => calc.max(0pt, widest((each.line,)) - width) + 0.01pt)
  let room = area.width - least.sum() * shrink
  let given = calc.min(room, wants.sum())
  let spare = calc.min((room - given) / least.len(), 20mm)
  set text(usual * shrink)
  table(
    columns: least.zip(wants).map(((width, want)) => width * shrink + given * (want / wants.sum()) + spare),
    align: (x, y) => (if part.is_number.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
    inset: (x, y) => (
      left: if x > 0 and part.is_number.at(x - 1) and not part.is_number.at(x) { 8pt } else { 3pt } * shrink,
      right: 3pt * shrink,
      y: 3pt,
    ),
    stroke: (x, y) => (bottom: if y == 0 { 0.7pt + ink } else { 0.3pt + luma(215) }),
    fill: (x, y) => if y == 0 { rgb("#e9eff5") },
    table.header(..part.header.map(strong)),
    ..part.rows.flatten().map(table.cell.with(breakable: false)),
  )
})

#let section(part) = {
  let is_long = part.rows.len() > 16 or part.rows.flatten().join().len() > 2500
  block(breakable: is_long, width: 100%, above: 18pt, {
    heading(part.title)
    if part.note != "" { block(sticky: true, below: 7pt, text(8.5pt, fill: muted, part.note)) }
    if part.chart != none { bars(part.chart) }
    figures(part)
  })
}

#let blank(label) = stack(spacing: 3pt, line(length: 100%, stroke: 0.5pt), text(8pt, fill: muted, label))

#grid(columns: (1fr, auto), column-gutter: 12pt, align: (left + bottom, right + horizon),
  stack(spacing: 7pt,
    text(20pt, fill: ink, weight: "bold", filing.title),
    text(13pt, filing.subtitle),
    text(fill: muted, filing.status)),
  if filing.logo != none {
    let logo = bytes(filing.logo)
    context {
      let size = measure(image(logo, height: 18mm))
      if size.width > 50mm { image(logo, width: 50mm) } else { image(logo, height: 18mm) }
    }
  })
#line(length: 100%, stroke: 1pt + ink)
#if filing.cautions.len() > 0 {
  block(width: 100%, inset: 6pt, fill: rgb("#fdf1dc"), text(9.5pt, strong(filing.cautions.join(" "))))
}

// The signatures never start a page: the last lines before them go with them.
#for part in filing.parts {
  let is_last = part == filing.parts.last() and filing.commentary.len() == 0
  heading(part.title)
  block(sticky: part.table != none or is_last, part.text)
  if part.table != none {
    block(breakable: part.table.rows.len() > 16, sticky: is_last, figures(part.table))
    if part.table.note != "" { block(above: 5pt, sticky: is_last, text(8pt, fill: muted, part.table.note)) }
  }
}

#if filing.commentary.len() > 0 {
  heading(filing.words.commentary)
  for paragraph in filing.commentary.slice(0, -1) { par(paragraph) }
  block(sticky: filing.commentary.last().len() < 600, filing.commentary.last())
}

#block(breakable: false, above: 16pt, grid(columns: (1fr, 1fr), column-gutter: 14mm, row-gutter: (6pt, 11mm),
  ..filing.signers.map(signer => text(fill: ink, strong(signer.role))),
  ..filing.signers.map(signer => if signer.lines.len() > 0 { signer.lines.join(linebreak()) } else {
    pad(top: 5mm, blank(filing.words.name))
  }),
  ..filing.signers.map(signer => grid(columns: (2fr, 1fr), column-gutter: 4mm,
    blank(filing.words.signature), blank(filing.words.date))),
)) <signatures>

// What is signed on one page stands alone.
#context if locate(<signatures>).page() == 1 { pagebreak(weak: true) }
#for part in filing.tables { section(part) }

#block(breakable: false, above: 24pt, {
  text(16pt, fill: ink, weight: "bold", filing.words.annex)
  v(-3pt)
  line(length: 100%, stroke: 1pt + ink)
  heading(filing.words.method)
  for definition in filing.definitions { block(spacing: 6pt, text(9pt, definition)) }
})
#for part in filing.annex { section(part) }
