// Plotly figures. A chart is a function from its width to its traces and layout. The colours read
// on light and dark alike, and site.css colours the text and the grid.
const [BLUE, ORANGE, TEAL, PURPLE, GREY] = ["#2b7bba", "#dd6b20", "#1a9a7a", "#a468b8", "#8b96a3"];
const CAUSE_COLOURS = {
  vegetation: "#1a9a7a",
  equipment: "#2b7bba",
  weather: "#56b4e9",
  animals: "#e0a010",
  public: "#cc79a7",
  supply: "#7b68c8",
  staff_error: "#d55e00",
  planned: "#a08a5a",
  unknown: GREY,
};
const tint = (colour, alpha) =>
  colour +
  Math.round(alpha * 255)
    .toString(16)
    .padStart(2, "0");
// Plotly reads labels as markup, %{...} in them as a template, and $...$ as mathematics.
const plain = (text) => String(text).replace(/[&<>{$]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const hover = (...lines) => lines.filter(Boolean).map(plain).join("<br>");
// Names often differ only at their ends, so a long one loses its middle.
const clipped = (text, most) =>
  plain(text.length > most ? `${text.slice(0, Math.ceil(most / 2))}…${text.slice(1 - Math.floor(most / 2))}` : text);

function wrapped(text, most) {
  const at = text.length > most ? text.lastIndexOf(" ", most) : -1;
  return at > 0 ? `${plain(text.slice(0, at))}<br>${clipped(text.slice(at + 1), most)}` : clipped(text, most);
}

const titled = (text) => ({ title: { text: plain(text), standoff: 8, font: { size: 12 } } });
const undrawn = [];

function plot(label, chart) {
  const node = make("div.chart", { role: "img", "aria-label": label });
  undrawn.push([node, chart]);
  return node;
}

async function draw(node, chart) {
  const width = node.clientWidth;
  const { traces, onclick, xaxis, yaxis, ...layout } = chart(width);
  const axis = {
    automargin: true,
    fixedrange: true,
    zeroline: false,
    rangemode: "tozero",
    ticks: "",
    ticklabelstandoff: 4,
    exponentformat: "none",
    separatethousands: true,
  };
  const whole = {
    width,
    height: 290,
    margin: { l: 8, r: 12, t: 10, b: 8 },
    font: { family: getComputedStyle(node).fontFamily, size: 12 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    separators: words().decimal_mark === "," ? ",." : ".,",
    hovermode: "closest",
    hoverlabel: { bgcolor: "#1c2733", bordercolor: "#1c2733", font: { color: "#fff" }, align: "left" },
    showlegend: traces.some((trace) => trace.name),
    legend: {
      orientation: "h",
      x: 0,
      y: 1.02,
      yanchor: "bottom",
      itemclick: false,
      itemdoubleclick: false,
      traceorder: "normal",
    },
    dragmode: false,
    bargap: 0.25,
    xaxis: { ...axis, showgrid: false, ...xaxis },
    yaxis: { ...axis, ...yaxis },
    ...layout,
  };
  const data = traces.map((trace) => ({
    hoverinfo: trace.hovertext ? "text" : "skip",
    showlegend: Boolean(trace.name),
    ...trace,
  }));
  await Plotly.newPlot(node, data, whole, { displayModeBar: false, showSendToCloud: false });
  // With a view box, paper of another width scales the drawing.
  for (const svg of node.querySelectorAll(".main-svg")) svg.setAttribute("viewBox", `0 0 ${width} ${whole.height}`);
  node.style.setProperty("--shape", `${width} / ${whole.height}`);
  node.classList.toggle("clickable", Boolean(onclick));
  if (onclick)
    node.on("plotly_click", ({ points: [point] }) => point.customdata !== undefined && onclick(point.customdata));
}

// Ticks for months that stand at `places`: as many as fit, and January among them.
function monthTicks(months, width, places = months.map((_, at) => at)) {
  const step = [1, 2, 3, 4, 6, 12, 24, 60].find((each) => months.length / each <= (width - 70) / 40) ?? 120;
  const chosen = [...months.keys()].filter(
    (at) => (months[at].slice(0, 4) * 12 + (months[at].slice(5) - 1)) % step === 0,
  );
  const label = (month, at) =>
    step >= 12
      ? month.slice(0, 4)
      : monthName(month).slice(0, 3) + (at === 0 || month.endsWith("-01") ? `<br>${month.slice(0, 4)}` : "");
  return {
    tickvals: chosen.map((at) => places[at]),
    ticktext: chosen.map((at, n) => label(months[at], n)),
    tickangle: 0,
  };
}

// The rows of some months, with an empty one for each month that has none.
const monthRows = (months, byPeriod) => months.map(({ month }) => byPeriod.get(month) ?? { period: month });

// Bars by month. The chosen period stands out, a partial month is hatched, and a gap says so.
function monthlyChart(rows, index, { earlier, marked, onclick } = {}) {
  const period = chosenPeriod();
  const x = [...rows.keys()];
  const values = rows.map((row) => scaled(index, row[index]));
  const colour = (row) => (row.period === marked ? ORANGE : isWithin(row.period, period) ? BLUE : tint(BLUE, 0.4));
  const gaps = x.filter((at) => values[at] === null);
  const hasEarlier = earlier?.some((row) => (row[index] ?? null) !== null);
  return (width) => ({
    traces: [
      {
        type: "bar",
        x,
        y: values,
        customdata: rows.map((row) => row.period),
        marker: {
          color: rows.map(colour),
          pattern: { shape: rows.map((row) => (row.partial ? "/" : "")), fgcolor: BLUE, solidity: 0.4 },
        },
        hovertext: rows.map((row) =>
          hover(
            longMonth(row.period),
            `${nameOf(index)}: ${amount(index, row[index])}`,
            row.partial && say("terms.partial"),
          ),
        ),
      },
      hasEarlier && {
        mode: "markers",
        name: say("terms.before"),
        x,
        y: earlier.map((row) => scaled(index, row[index])),
        customdata: rows.map((row) => row.period),
        marker: { symbol: "diamond", size: 8, color: GREY, line: { color: "#fff", width: 1 } },
        cliponaxis: false,
        hovertext: earlier.map((row) => hover(longMonth(row.period), `${nameOf(index)}: ${amount(index, row[index])}`)),
      },
    ].filter(Boolean),
    annotations: gaps.map((at) => {
      const fits = width / rows.length > 16;
      return {
        x: at,
        y: 0,
        text: fits ? say("page.no_data") : "×",
        textangle: fits ? -90 : 0,
        yanchor: "bottom",
        showarrow: false,
      };
    }),
    hovermode: "x",
    xaxis: {
      ...monthTicks(
        rows.map((row) => row.period),
        width,
      ),
      range: [-0.6, Math.max(rows.length, 6) - 0.4],
    },
    yaxis: { ...titled(heading(index)), rangemode: "nonnegative" },
    onclick,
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
          mode: "text",
          y,
          x: values.map((value) => Math.max(value, 0)),
          text: bars.map((bar) => `\u00a0${plain(bar.text)}`),
          textposition: "middle right",
          cliponaxis: false,
        },
      ],
      height: 50 + (bars.some((bar) => bar.label.length > most) ? 35 : 27) * bars.length,
      xaxis: {
        ...titled(axisTitle),
        showticklabels: false,
        zeroline: true,
        range: [low, low + (high - low || 1) / (1 - share)],
      },
      yaxis: {
        tickvals: y,
        ticktext: bars.map((bar) => wrapped(bar.label, most)),
        range: [bars.length - 0.5, -0.5],
        showgrid: false,
      },
      onclick,
    };
  };
}

// Upright bars over labelled classes.
function columnChart(labels, values, texts, axisTitles, { every = 1, isWritten = false } = {}) {
  const x = [...labels.keys()];
  const ticks = x.filter((at) => at % every === 0);
  return (width) => ({
    font: { family: getComputedStyle(document.body).fontFamily, size: width < 480 ? 10 : 12 },
    traces: [
      { type: "bar", x, y: values, marker: { color: BLUE }, hovertext: x.map((at) => hover(labels[at], texts[at])) },
      isWritten && {
        mode: "text",
        x,
        y: values,
        text: texts.map(plain),
        textposition: "top center",
        cliponaxis: false,
      },
    ].filter(Boolean),
    annotations: x
      .filter((at) => values[at] === null)
      .map((at) => ({ x: at, y: 0, text: say("page.no_data"), textangle: -90, yanchor: "bottom", showarrow: false })),
    margin: { l: 8, r: 12, t: 22, b: 8 },
    xaxis: {
      ...titled(axisTitles[0]),
      tickvals: ticks,
      ticktext: ticks.map((at) => plain(labels[at])),
      range: [-0.6, labels.length - 0.4],
    },
    yaxis: { ...titled(axisTitles[1]), rangemode: "nonnegative" },
  });
}

// Causes by customer-minutes, each in its own colour, from rows whose `key` is the class.
function causesCard(sums, title, notes) {
  const all = total(sums, "customer_minutes");
  const rows = largestFirst(sums, "customer_minutes").map(({ key, ...rest }) => ({
    cause: key,
    ...rest,
    share: all ? rest.customer_minutes / all : null,
  }));
  if (!all) return card({ id: "causes", title, notes: [say("page.no_sustained")] });
  const bars = rows.map((row) => ({
    label: say(`causes.${row.cause}`),
    value: row.customer_minutes,
    colour: CAUSE_COLOURS[row.cause],
    text: `${number(row.customer_minutes)} (${shareText(row.share)})`,
  }));
  const columns = [
    column.text("cause", say("terms.cause"), (row) => say(`causes.${row.cause}`)),
    "customers_interrupted" in rows[0] && column.index("customers_interrupted"),
    column.index("customer_minutes"),
    column.share("share", say("terms.share")),
  ].filter(Boolean);
  return card({ id: "causes", title, notes, chart: rankedChart(bars, nameOf("customer_minutes")), columns, rows });
}
