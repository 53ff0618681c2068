// The edges as a sortable table.

const ROWS_A_PAGE = 200;
const tableOrder = { column: "p", descending: false };

function tableColumns(effect) {
  const [estimate, se, p] = ["", "_se", "_p"].map((part) => EDGES[effect + part]);
  const numeric = (title, values, show, key = (edge) => values[edge]) => ({
    title, key, numeric: true, cell: (edge) => show(values[edge]),
  });
  const rank = new Map([...LABELS].sort((a, b) => a.localeCompare(b)).map((label, k) => [label, k]));
  const trait = (title, values, wrap) => ({ title, key: (edge) => rank.get(LABELS[values[edge]]), cell: (edge) => wrap(LABELS[values[edge]]) });
  return [
    trait("Exposure", EDGES.exposure, link),
    trait("Outcome", EDGES.outcome, String),
    numeric("Effect", estimate, number),
    numeric("SE", se, number),
    numeric("p", p, pNumber, (edge) => p[edge] || -Math.abs(estimate[edge] / se[edge])), // where p underflows
    NETWORK.check
      ? { title: "Support", key: (edge) => EDGES[`${effect}_standing`][edge], cell: (edge) => badge(lookOf(edge, effect)) }
      : numeric("Significant", EDGES[`${effect}_significant`], (flag) => (flag ? "yes" : "no")),
    numeric("Instruments", EDGES.n_instruments, count),
    numeric("Mean F", EDGES.mean_f, number),
  ];
}

function tableView(edges, effect) {
  const columns = tableColumns(effect);
  const holder = html("div");
  const look = (column) => (column.numeric ? "numeric" : null);
  const header = (column) => {
    const current = column.title === tableOrder.column;
    const sort = () => {
      Object.assign(tableOrder, { column: column.title, descending: current && !tableOrder.descending });
      draw(ROWS_A_PAGE);
      holder.querySelector("[aria-sort] button").focus();
    };
    const direction = current ? (tableOrder.descending ? "descending" : "ascending") : null;
    return html("th", { class: look(column), "aria-sort": direction }, html("button", { type: "button", click: sort }, column.title));
  };
  const row = (edge) =>
    html("tr", { class: lookOf(edge, effect).opacity < 1 ? "weak" : null, click: () => showEdge(edge) }, columns.map((column) => html("td", { class: look(column) }, column.cell(edge))));

  function draw(most, scrolled = 0) {
    const { key } = columns.find((column) => column.title === tableOrder.column);
    const sorted = [...edges].sort((a, b) => (tableOrder.descending ? -1 : 1) * (key(a) - key(b)));
    const table = html(
      "table",
      { class: "edges" },
      html("thead", {}, html("tr", {}, columns.map(header))),
      html("tbody", {}, sorted.slice(0, most).map(row)),
    );
    const frame = html("div", { class: "scroll tall" }, table);
    const more = link("Show more", () => draw(2 * most, frame.scrollTop));
    refill(holder, frame, edges.length > most && hint(`The first ${count(most)} of ${count(edges.length)}. `, more));
    frame.scrollTop = scrolled;
  }
  draw(ROWS_A_PAGE);
  return holder;
}
