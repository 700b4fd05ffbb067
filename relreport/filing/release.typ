// The PDF of a filing. `pdf.py` passes every text as a string, which is never read as markup.
#let filing = json(bytes(sys.inputs.document))
#let ink = rgb("#1f4e79")
#let colours = (ink, rgb("#9db2c6"))
#let muted = luma(85)

#set document(title: filing.title + " · " + filing.subtitle, date: none)
#set text(lang: filing.language, size: 10pt, number-type: "lining", ligatures: false)
#set page(
  paper: "us-letter",
  margin: (x: 18mm, top: 18mm, bottom: 20mm),
  footer: context text(8pt, fill: muted)[
    #filing.subtitle #filing.cautions.map(c => " · " + c).join()
    #h(1fr) #filing.page #counter(page).display("1 / 1", both: true)
  ],
)
#show heading: set text(12pt, fill: ink)
#show heading: set block(above: 16pt, below: 6pt)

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
    v(-7pt)
    grid(columns: (1fr,) * chart.labels.len(), align: center, ..chart.labels.map(text.with(7.5pt)))
    v(-3pt)
    align(center, text(8pt, chart.series.zip(colours).map(((series, colour)) =>
      [#box(rect(width: 7pt, height: 6pt, fill: colour)) #series.name]).join(h(14pt))))
  })
}

#let figures(part) = {
  set text(if part.header.len() > 8 { 7.6pt } else { 9pt })
  table(
    columns: if part.widths.len() == 2 { 2 } else { part.widths.map(width => width * 1fr) },
    align: (x, y) => (if part.is_number.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
    inset: (x, y) => (
      left: if x > 0 and part.is_number.at(x - 1) and not part.is_number.at(x) { 10pt } else { 4pt },
      right: 4pt,
      y: 3.2pt,
    ),
    stroke: (x, y) => (bottom: if y == 0 { 0.7pt + ink } else { 0.3pt + luma(215) }),
    fill: (x, y) => if y == 0 { rgb("#e9eff5") },
    table.header(..part.header.map(strong)),
    ..part.rows.flatten().map(table.cell.with(breakable: false)),
  )
}

#text(20pt, fill: ink, weight: "bold", filing.title)
#v(-10pt)
#text(13pt, filing.subtitle)
#v(-5pt)
#text(fill: muted, filing.status)
#v(-4pt)
#line(length: 100%, stroke: 1pt + ink)
#for caution in filing.cautions {
  block(width: 100%, inset: 6pt, fill: rgb("#fdf1dc"), above: 6pt, below: 8pt, strong(caution))
}
#text(11pt, filing.answer)

#for part in filing.tables {
  block(breakable: part.rows.len() > 16, width: 100%, above: 18pt, {
    heading(part.title)
    if part.note != "" { block(sticky: true, below: 7pt, text(8.5pt, fill: muted, part.note)) }
    if part.chart != none { bars(part.chart) }
    if part.rows.len() == 0 { filing.empty } else { figures(part) }
  })
}

#block(breakable: false, above: 18pt, {
  heading(filing.method)
  text(8.5pt, filing.definitions.join(linebreak()))
})
