// The network as a drawing: every trait, or one trait between its causes and its outcomes.

const MOST_NUMBERED = 14;
const MOST_NEIGHBOURS = 20;
const LINE_HEIGHT = 17;

const arrowWidth = (estimate) => 1 + 3.5 * Math.min(1, Math.abs(estimate) / NETWORK.scale);

/** A quadratic curve whose line stops under its head, so that the tip stays sharp. */
function arrowShape([x0, y0, cx, cy, x1, y1], estimate) {
  const width = arrowWidth(estimate);
  const length = 7 + 1.5 * width;
  const angle = Math.atan2(y1 - cy, x1 - cx);
  const [dx, dy] = [Math.cos(angle), Math.sin(angle)];
  const [bx, by, half] = [x1 - length * dx, y1 - length * dy, 0.45 * length];
  const d = `M${x0},${y0} Q${cx},${cy} ${bx},${by}`;
  return [
    svg("path", { class: "reach", d }),
    svg("path", { class: "line", d, "stroke-width": width, "stroke-dasharray": estimate < 0 ? "7 3" : null }),
    svg("path", { class: "head", d: `M${x1},${y1} L${bx - half * dy},${by + half * dx} L${bx + half * dy},${by - half * dx}Z` }),
  ];
}

const arrowLook = (classes, { opacity }) => ({ class: `${classes}${opacity < 1 ? " faint" : ""}`, style: `--opacity: ${opacity}` });

function edgeArrow(edge, effect, curve) {
  const row = effectOf(edge, effect);
  const text = `${arrowText(...edgeEnds(edge))}: ${intervalText(row)}, ${pText(row.p)}, ${row.look.words}`;
  return svg(
    "g",
    { ...arrowLook(`edge ${signOf(row.estimate)}`, row.look), "data-edge": edge, ...pressable(text, () => showEdge(edge)) },
    svg("title", {}, text),
    arrowShape(curve, row.estimate),
  );
}

function traitBox(trait, [x, y, halfWidth, halfHeight], focusOn, centre = false) {
  const [name, lines] = [LABELS[trait], NETWORK.lines[trait]];
  const kinds = [NETWORK.binary[trait] && "binary", SET_ASIDE.has(TRAITS[trait]) && "aside", centre && "centre"];
  return svg(
    "g",
    { class: ["trait", ...present(kinds)].join(" "), ...pressable(name, () => focusOn(centre ? "" : name)) },
    svg("title", {}, name),
    svg("rect", { x: x - halfWidth, y: y - halfHeight, width: 2 * halfWidth, height: 2 * halfHeight, rx: 7 }),
    lines.map((line, k) => svg("text", { x, y: y + LINE_HEIGHT * (k - (lines.length - 1) / 2) }, line)),
  );
}

function canvas([width, height], arrows, boxes, effect, numbered) {
  // It shrinks to fit, but no further than can be read; then it scrolls.
  const style = `min-width: ${0.62 * width}px; max-width: ${1.2 * width}px; max-height: max(100vh - 250px, ${0.8 * height}px)`;
  const size = ([edge, curve]) => {
    const [estimate, x, y] = [EDGES[effect][edge], curve[6], curve[7]];
    // Always signed and framed, or the arrow's own line could be read as a minus.
    const look = lookOf(edge, effect);
    const text = `${numbered ? (estimate < 0 ? "" : "+") + number(estimate, 2) : ""} ${doubtMark(look)}`.trim();
    if (!text) return null;
    const half = Math.max(8, 3.6 * text.length + 4);
    const ground = svg("rect", { x: x - half, y: y - 8, width: 2 * half, height: 16, rx: 8 });
    return svg("g", { class: look.opacity < 1 ? "size weak" : "size" }, ground, svg("text", { x, y }, text));
  };
  const firmestFirst = [...arrows].sort(([a], [b]) => lookOf(b, effect).opacity - lookOf(a, effect).opacity);
  return html(
    "div",
    { class: "scroll" },
    svg(
      "svg",
      { class: "drawing", viewBox: `0 0 ${width} ${height}`, style },
      firmestFirst.map(([edge, curve]) => edgeArrow(edge, effect, curve)).reverse(),
      arrows.map(size),
      boxes,
    ),
  );
}

function wholeGraph(edges, effect, focusOn) {
  const { traits, centres, curves, size } = NETWORK.drawing;
  const place = new Map(traits.map((trait, k) => [trait, k]));
  const arrows = edges.flatMap((edge) => {
    const [i, j] = [place.get(EDGES.exposure[edge]), place.get(EDGES.outcome[edge])];
    const first = 8 * (i * traits.length + j);
    return Number.isNaN(first) ? [] : [[edge, curves[effect].subarray(first, first + 8)]];
  });
  const drawn = traits.map((trait, k) => traitBox(trait, [...centres[k], ...NETWORK.halves[trait]], focusOn));
  return [
    traits.length < TRAITS.length &&
      caution(
        `Drawn here: ${traits.length} of ${count(TRAITS.length)} traits, chosen along the strongest edges, and the ` +
          `${counted(arrows.length, "edge")} among them. Search for any trait, or use the heat map or the table.`,
      ),
    canvas(size, arrows, drawn, effect, arrows.length <= MOST_NUMBERED),
  ];
}

/** Causes on the left, outcomes on the right; a trait that is both appears twice. */
function neighbourGraph(edges, effect, focus, focusOn) {
  const sides = [["outcome", "exposure"], ["exposure", "outcome"]].map(([near, far]) =>
    edges.filter((edge) => EDGES[near][edge] === focus).slice(0, MOST_NEIGHBOURS).map((edge) => [edge, EDGES[far][edge]]),
  );
  const { halves } = NETWORK;
  const others = sides.flat().map(([, trait]) => halves[trait]);
  const [halfWidth, halfHeight] = [0, 1].map((k) => Math.max(halves[focus][k], ...others.map((half) => half[k])));
  const rows = Math.max(1, ...sides.map((side) => side.length));
  const [pitch, gap] = [2 * halfHeight + 10, 100 + 5 * rows];
  const size = [6 * halfWidth + 2 * gap + 8, rows * pitch + 20];
  const [x, y] = size.map((side) => side / 2);
  const tall = Math.max(halfHeight, 8 * rows); // room for every arrowhead
  const boxes = [traitBox(focus, [x, y, halfWidth, tall], focusOn, true)];
  const arrows = sides.flatMap((side, outgoing) =>
    side.map(([edge, trait], k) => {
      const [way, row] = [outgoing ? 1 : -1, k - (side.length - 1) / 2];
      boxes.push(traitBox(trait, [x + way * (2 * halfWidth + gap), y + row * pitch, halfWidth, halfHeight], focusOn));
      const near = [x + way * (halfWidth + 3), y + row * 16];
      const far = [x + way * (halfWidth + gap - 3), y + row * pitch];
      const between = (share) => far.map((value, axis) => value + share * (near[axis] - value));
      const [from, to] = outgoing ? [near, far] : [far, near];
      return [edge, [...from, ...between(0.5), ...to, ...between(outgoing ? 0.45 : 0.35)]];
    }),
  );
  return [
    arrows.length < edges.length && caution(`Drawn here: the ${arrows.length} strongest. The table has them all.`),
    canvas(size, arrows, boxes, effect, true),
  ];
}

/** The looks among these edges that a legend has to explain. */
function looksAmong(edges, effect) {
  const found = new Set(edges.map((edge) => lookOf(edge, effect)));
  return NETWORK.looks.filter((look) => found.has(look) && (found.size > 1 || look.key !== "significant"));
}

function graphLegend(edges, effect) {
  const item = (label, ...shapes) => html("span", {}, shapes, label);
  const icon = (look, ...shapes) => svg("svg", { width: 38, height: 16, ...look }, shapes);
  const arrow = (share, colour, look = { opacity: 1 }) =>
    icon(arrowLook(colour, look), arrowShape([0, 8, 10, 8, 37, 8], share * NETWORK.scale).slice(1));
  const box = (kind) => icon({ class: `trait ${kind}` }, svg("rect", { x: 8, y: 1, width: 28, height: 14, rx: 4 }));
  const size = (share) => String(Number((share * NETWORK.scale).toPrecision(2)));
  const support = (look) => item(doubtMark(look) ? `${look.words} (${doubtMark(look)})` : look.words, arrow(0.3, "ink", look));
  return [
    html("div", { class: "legend" }, looksAmong(edges, effect).map(support)),
    html(
      "div",
      { class: "legend" },
      item("raises", arrow(0.3, "raises")),
      item("lowers", arrow(-0.3, "lowers")),
      item(`size ${size(0.1)}`, arrow(0.1, "neutral")),
      item(`${size(1)} or more`, arrow(1, "neutral")),
      NETWORK.binary.includes(true) && item("binary trait", box("binary")),
      SET_ASIDE.size > 0 && item("set aside: total effects only", box("aside")),
    ),
  ];
}

function graphView(edges, effect, focus, focusOn) {
  return [
    focus < 0 ? wholeGraph(edges, effect, focusOn) : neighbourGraph(edges, effect, focus, focusOn),
    graphLegend(edges, effect),
  ];
}
