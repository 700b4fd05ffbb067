// Plotly charts. A chart is a function from its width to its traces and layout. site.css colours the text and grid.
relreport.charts = (() => {
  const { theme } = relreport;
  const { words, say, term, number, nameOf, heading, scaled, amount } = relreport.words;
  const { chosenPeriod, isWithin, monthCount, shortName, longMonth } = relreport.dates;
  const { make } = relreport.elements;
  const { pluck, anyHas } = relreport.rows;
  const { blue: BLUE, orange: ORANGE, grey: GREY } = theme.colours;

  const hexByte = (value) => Math.round(value).toString(16).padStart(2, "0");
  const tint = (colour, alpha) => colour + hexByte(alpha * 255);
  // Plotly reads labels as markup, %{...} in them as a template, and $...$ as mathematics.
  const escaped = (text) => String(text).replace(/[&<>{$]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const hover = (...lines) => lines.filter(Boolean).map(escaped).join("<br>");
  // Names often differ only at their ends, so a long one loses its middle.
  const clipped = (text, most) =>
    escaped(
      text.length > most ? `${text.slice(0, Math.ceil(most / 2))}…${text.slice(1 - Math.floor(most / 2))}` : text,
    );

  function wrapped(text, most) {
    const at = text.length > most ? text.lastIndexOf(" ", most) : -1;
    return at > 0 ? `${escaped(text.slice(0, at))}<br>${clipped(text.slice(at + 1), most)}` : clipped(text, most);
  }

  const valueAxis = (title) => ({ title, rangemode: "nonnegative" });
  const rowAxis = (labels) => ({
    tickvals: [...labels.keys()],
    ticktext: labels,
    range: [labels.length - 0.5, -0.5],
    showgrid: false,
  });
  // A line to compare the data with, such as a limit.
  const guide = (x, y, line, name) => ({ name, x, y, line });
  const limitLine = (x, value, name) => guide(x, [value, value], { color: ORANGE, dash: "dot", width: 2 }, name);
  const hatched = (rows, fgcolor) => ({ shape: rows.map((row) => (row.partial ? "/" : row.earlier_totals ? "." : "")), fgcolor });

  function gapMark(x, hasRoom) {
    const label = hasRoom ? { text: say("page.no_data"), textangle: -90 } : { text: "×", textangle: 0 };
    return { x, y: 0, yanchor: "bottom", showarrow: false, ...label };
  }

  const undrawn = [];

  // Returns an empty place for a chart. frame.js draws it once it is on the page and has a width.
  function plot(label, chart) {
    const node = make("div.chart", { role: "img", "aria-label": label });
    undrawn.push([node, chart]);
    return node;
  }

  // A trace without a type draws the parts that it has: a line, markers and text. Markers and text may overhang
  // the axes. A trace is in the legend only if it has a name and points.
  function withDefaults(trace) {
    const parts = [trace.line && "lines", trace.marker && "markers", trace.text && "text"].filter(Boolean);
    return {
      ...(!trace.type && { mode: parts.join("+") || "none", cliponaxis: !trace.marker && !trace.text }),
      hoverinfo: trace.hovertext ? "text" : "skip",
      showlegend: Boolean(trace.name && trace.x.length),
      ...trace,
    };
  }

  function styledAxis({ title, ...axis }) {
    // Even an empty title takes room, so an axis without one gets none.
    const styled = title === undefined ? {} : { ...theme.axis.title, text: escaped(title) };
    return { ...theme.axis, fixedrange: true, ...axis, title: styled };
  }

  // Traces that are false are left out.
  async function draw(node, chart) {
    const width = node.clientWidth;
    const { traces, onclick, xaxis, yaxis, ...layout } = chart(width);
    const data = traces.filter(Boolean).map(withDefaults);
    const whole = {
      ...structuredClone(theme.layout),
      width,
      height: 290,
      margin: { l: 8, r: 12, t: 10, b: 8 },
      font: { family: theme.font, size: 12 },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      separators: words().decimal_mark === "," ? ",." : ".,",
      showlegend: data.some((trace) => trace.showlegend),
      legend: { ...theme.layout.legend, itemclick: false, itemdoubleclick: false },
      dragmode: false,
      xaxis: styledAxis({ showgrid: false, ...xaxis }),
      yaxis: styledAxis(yaxis),
      ...layout,
    };
    await Plotly.newPlot(node, data, whole, { displayModeBar: false, showSendToCloud: false });
    // A view box lets the drawing scale to the width of the paper.
    for (const svg of node.querySelectorAll(".main-svg")) svg.setAttribute("viewBox", `0 0 ${width} ${whole.height}`);
    node.style.setProperty("--shape", `${width} / ${whole.height}`);
    node.classList.toggle("clickable", Boolean(onclick));
    if (onclick)
      node.on("plotly_click", ({ points: [point] }) => point.customdata !== undefined && onclick(point.customdata));
  }

  // Ticks for months that stand at `places`: as many as fit, and January among them.
  function monthTicks(months, width, places = months.map((_, at) => at)) {
    const step = [1, 2, 3, 4, 6, 12, 24, 60].find((each) => months.length / each <= (width - 70) / 40) ?? 120;
    const chosen = [...months.keys()].filter((at) => monthCount(months[at]) % step === 0);
    const label = (month, at) =>
      step >= 12
        ? month.slice(0, 4)
        : shortName(month) + (at === 0 || month.endsWith("-01") ? `<br>${month.slice(0, 4)}` : "");
    return {
      tickvals: chosen.map((at) => places[at]),
      ticktext: chosen.map((at, n) => label(months[at], n)),
      tickangle: 0,
    };
  }

  const monthAxis = (months, width) => ({
    ...monthTicks(months, width),
    range: [-0.6, Math.max(months.length, 6) - 0.4],
  });

  // The rows of some months, with an empty one for each month that has none.
  const monthRows = (months, byPeriod) => months.map(({ month }) => byPeriod.get(month) ?? { period: month });

  // Bars by month. Months outside the chosen period are paler, partial ones are hatched, and gaps are marked.
  function monthlyChart(rows, index, { earlier, marked, ...layout }) {
    const period = chosenPeriod();
    const x = [...rows.keys()];
    const months = pluck(rows, "period");
    const lines = (row) => [longMonth(row.period), `${nameOf(index)}: ${amount(index, row[index])}`];
    const values = rows.map((row) => scaled(index, row[index]));
    const colour = (row) => (row.period === marked ? ORANGE : isWithin(row.period, period) ? BLUE : tint(BLUE, 0.4));
    const gaps = x.filter((at) => values[at] === null);
    return (width) => ({
      traces: [
        {
          type: "bar",
          x,
          y: values,
          customdata: months,
          marker: { color: rows.map(colour), pattern: { ...hatched(rows, BLUE), solidity: 0.4 } },
          hovertext: rows.map((row) => hover(...lines(row), row.partial && term("partial"), row.earlier_totals && term("earlier_totals"))),
        },
        anyHas(earlier ?? [], index) && {
          name: term("before"),
          x,
          y: earlier.map((row) => scaled(index, row[index])),
          customdata: months,
          marker: { symbol: "diamond", size: 8, color: GREY, line: { color: "#fff", width: 1 } },
          hovertext: earlier.map((row) => hover(...lines(row))),
        },
      ],
      annotations: gaps.map((at) => gapMark(at, width / rows.length > 16)),
      hovermode: "x",
      xaxis: monthAxis(months, width),
      yaxis: valueAxis(heading(index)),
      ...layout,
    });
  }

  // Horizontal bars, each {label, value, text, colour, key}, in the order given.
  function rankedChart(bars, axisTitle, onclick, longest = 30) {
    const y = [...bars.keys()];
    const values = bars.map((bar) => bar.value ?? 0);
    const [low, high] = [Math.min(0, ...values), Math.max(0, ...values)];
    return (width) => {
      // Each value is written beside its bar: after it, or for a bar to the left, after the axis.
      const most = width < 480 ? longest / 2 + 3 : longest;
      const room = width - 40 - 7 * Math.min(most, Math.max(...bars.map((bar) => bar.label.length)));
      const share = Math.min(0.6, (7 * Math.max(...bars.map((bar) => bar.text.length)) + 8) / room);
      return {
        traces: [
          {
            type: "bar",
            orientation: "h",
            y,
            x: bars.map((bar) => bar.value),
            customdata: bars.map((bar) => bar.key),
            marker: { color: bars.map((bar) => bar.colour ?? BLUE) },
            hovertext: bars.map((bar) => hover(bar.label, bar.text)),
          },
          {
            y,
            x: values.map((value) => Math.max(value, 0)),
            text: bars.map((bar) => `\u00a0${escaped(bar.text)}`),
            textposition: "middle right",
          },
        ],
        height: 50 + (bars.some((bar) => bar.label.length > most) ? 35 : 27) * bars.length,
        xaxis: {
          title: axisTitle,
          showticklabels: false,
          zeroline: true,
          range: [low, low + (high - low || 1) / (1 - share)],
        },
        yaxis: rowAxis(bars.map((bar) => wrapped(bar.label, most))),
        onclick,
      };
    };
  }

  // Upright bars, with a tick at every `every`th label. `written` are texts to stand above the bars.
  function columnChart(labels, values, axisTitles, { every = 1, written } = {}) {
    const texts = written ?? values.map((value) => number(value));
    const x = [...labels.keys()];
    const ticks = x.filter((at) => at % every === 0);
    return (width) => ({
      font: { family: theme.font, size: width < 480 ? 10 : 12 },
      traces: [
        { type: "bar", x, y: values, marker: { color: BLUE }, hovertext: x.map((at) => hover(labels[at], texts[at])) },
        written && { x, y: values, text: texts.map(escaped), textposition: "top center" },
      ],
      annotations: x.filter((at) => values[at] === null).map((at) => gapMark(at, true)),
      margin: { l: 8, r: 12, t: 22, b: 8 },
      xaxis: {
        title: axisTitles[0],
        tickvals: ticks,
        ticktext: ticks.map((at) => escaped(labels[at])),
        range: [-0.6, labels.length - 0.4],
      },
      yaxis: valueAxis(axisTitles[1]),
    });
  }

  return {
    tint,
    escaped,
    hover,
    clipped,
    valueAxis,
    rowAxis,
    guide,
    limitLine,
    hatched,
    gapMark,
    undrawn,
    plot,
    draw,
    monthTicks,
    monthAxis,
    monthRows,
    monthlyChart,
    rankedChart,
    columnChart,
  };
})();
