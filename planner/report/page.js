"use strict";
const page = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");
// Okabe and Ito's colours, which the colour-blind can tell apart. Width and dashes say the same again.
const PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000", "#f0e442"];
const BANDS = [
  [0.5, "under 50%", "#9db4c7", 1.5], [0.8, "50 to 80%", "#0072b2", 3], [0.95, "80 to 95%", "#e69f00", 4.5],
  [1 + 1e-12, "95 to 100%", "#a83200", 6], [Infinity, "overloaded", "#000000", 7.5],
];
const SHAPES = ["svg", "g", "path", "circle", "rect", "text", "title"];
const ROWS = 200;
const figure = (number) => number.toLocaleString("en", { maximumFractionDigits: 4 });

function add(parent, tag, attributes = {}, text = null) {
  const element = SHAPES.includes(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== null) element.textContent = text;
  return parent.appendChild(element);
}

function section(title) {
  const box = add(main, "section", { id: title.toLowerCase().replaceAll(" ", "-") });
  add(box, "h2", {}, title);
  return box;
}

// Only the first rows are ever in the document, however many match.
function table({ title, header, rows }, onChoose, chosenPart = "route") {
  const box = section(title), bar = add(box, "div", { class: "bar" });
  const search = add(bar, "input", { type: "search", placeholder: "Search", "aria-label": `Search ${title}` });
  const count = add(bar, "span"), grid = add(add(box, "div", { class: "scroll" }), "table");
  const head = add(add(grid, "thead"), "tr"), body = add(grid, "tbody");
  const isNumber = header.map((_, at) => rows.slice(0, ROWS).some((row) => typeof row[at] === "number"));
  const order = rows.map((_, at) => at), compare = new Intl.Collator("en", { numeric: true }).compare;
  let texts = null;
  function draw() {
    const wanted = search.value.toLowerCase();
    if (wanted) texts ??= rows.map((row) => row.join("\n").toLowerCase());
    const found = wanted ? order.filter((at) => texts[at].includes(wanted)) : order;
    count.textContent = `${found.length > ROWS ? `The first ${ROWS} of ` : ""}${figure(found.length)} ${found.length === 1 ? "row" : "rows"}`
      + (onChoose ? `. Click one to see its ${chosenPart}.` : "");
    body.replaceChildren();
    for (const at of found.slice(0, ROWS)) {
      const line = add(body, "tr", onChoose ? { tabindex: 0 } : {});
      rows[at].forEach((cell, column) => add(line, "td", isNumber[column] ? { class: "number" } : {},
        typeof cell === "number" ? figure(cell) : cell ?? ""));
      if (!onChoose) continue;
      line.onclick = () => {
        body.querySelector(".chosen")?.classList.remove("chosen");
        line.classList.add("chosen");
        onChoose(at);
      };
      line.onkeydown = (event) => event.key === "Enter" && line.onclick();
    }
  }
  header.forEach((name, column) => {
    const cell = add(head, "th", isNumber[column] ? { class: "number" } : {});
    add(cell, "button", {}, name).onclick = () => {
      const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of head.children) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      order.sort((a, b) => sign * (isNumber[column]
        ? rows[a][column] - rows[b][column] : compare(rows[a][column], rows[b][column])));
      draw();
    };
  });
  search.oninput = draw;
  draw();
}

// Each node's island: those that reach each other over links with `level` of room (Kosaraju's two passes).
function islands(level) {
  const ahead = page.nodes.map(() => []), back = page.nodes.map(() => []);
  for (const [, one, other, load, capacity] of page.links) {
    if (capacity - load < level - 1e-9 * capacity) continue;
    for (const [from, to] of page.directed ? [[one, other]] : [[one, other], [other, one]]) {
      ahead[from].push(to);
      back[to].push(from);
    }
  }
  const seen = new Set(), finished = [], island = page.nodes.map(() => -1), sizes = [];
  page.nodes.forEach((_, root) => {
    const stack = seen.has(root) ? [] : [root];
    seen.add(root);
    while (stack.length) {
      const next = ahead[stack.at(-1)].pop();
      if (next === undefined) finished.push(stack.pop());
      else if (!seen.has(next)) stack.push(next) && seen.add(next);
    }
  });
  for (const root of finished.reverse()) {
    if (island[root] >= 0) continue;
    const members = [root];
    island[root] = sizes.length;
    for (const node of members) {
      for (const other of back[node]) if (island[other] < 0) members.push(other) && (island[other] = sizes.length);
    }
    sizes.push(members.length);
  }
  return { island, sizes };
}

// Puts each label on the side of its node where it covers the least of the nodes and of the labels before it.
function placeLabels(labels, places) {
  const taken = places.map(([x, y]) => [x - 8, y - 8, x + 8, y + 8]);
  const covered = ([left, top, right, bottom]) => taken.reduce((sum, box) => sum
    + Math.max(0, Math.min(right, box[2]) - Math.max(left, box[0])) * Math.max(0, Math.min(bottom, box[3]) - Math.max(top, box[1])), 0);
  labels.forEach((label, at) => {
    const [x, y] = places[at], half = label.getComputedTextLength() / 2 + 1, side = half + 9;
    const boxes = [[0, -16], [0, 16], [side, 0], [-side, 0], [side, -12], [-side, -12], [side, 12], [-side, 12]]
      .map(([dx, dy]) => [x + dx - half, y + dy - 7, x + dx + half, y + dy + 7]);
    const box = boxes.reduce((best, one) => covered(one) < covered(best) && one[0] > 0 && one[2] < 1000 ? one : best);
    taken.push(box);
    label.setAttribute("x", box[0] + half);
    label.setAttribute("y", box[3] - 3);
  });
}

function paint(line, name, load, capacity) {
  const [, , colour, width] = BANDS.find(([most]) => (load && load / capacity) < most) ?? BANDS.at(-1);
  line.setAttribute("stroke", colour);
  line.setAttribute("stroke-width", width);
  line.replaceChildren();
  add(line, "title", {}, `${name}: ${figure(load)} of ${figure(capacity)}`);
}

// The switch between the loads before a plan's changes and after them.
function beforeAndAfter(bar, lines) {
  for (const when of ["Before", "After"]) {
    const label = add(bar, "label", {}, ` ${when}`), button = add(label, "input", { type: "radio", name: "when" });
    label.prepend(button);
    button.checked = when === "After";
    button.onchange = () => page.links.forEach(([name, , , load, capacity], at) =>
      paint(lines.children[at], name, when === "After" ? load : page.igp.before[at], capacity));
  }
}

function map() {
  const box = section("Network"), legend = add(box, "div", { class: "bar" });
  const key = (style, text) => add(legend, "span", {}, text).prepend(add(legend, "i", { style }));
  for (const [, name, colour, width] of BANDS) key(`height:${width}px;background:${colour}`, name);
  if (page.cut.length) key("height:12px;background:#f0e442", "the bottleneck, around the square nodes");
  if (page.unavoidable.links.length) key("height:12px;background:#f0e442", "links that the demands cannot avoid");
  if (page.unavoidable.nodes.length) add(legend, "span", {}, "Both demands must pass the square node.");
  if (page.bought.length) key("height:12px;background:#f0e442", "capacity to buy");
  if (page.igp?.changed.length) key("height:12px;background:#f0e442", "a new metric");
  const svg = add(box, "svg", { viewBox: "0 0 1000 520", role: "img", "aria-label": "Map of the network" });
  const [xs, ys] = [1, 2].map((axis) => page.nodes.map((node) => node[axis]));
  const [left, top] = [Math.min(...xs), Math.min(...ys)], [wide, high] = [Math.max(...xs) - left, Math.max(...ys) - top];
  const zoomY = Math.min(860 / (wide || 1), 460 / (high || 1)), zoomX = Math.min(860 / (wide || 1), 1.6 * zoomY);
  const places = page.nodes.map(([, x, y]) => [500 + (x - left - wide / 2) * zoomX, 265 + (y - top - high / 2) * zoomY]);
  const [halos, chosen, lines, dots] = [0, 1, 2, 3].map(() => add(svg, "g"));
  const inside = new Set(page.cut), repeats = new Map();
  const highlighted = new Set([...page.bought, ...page.unavoidable.links, ...page.igp?.changed ?? []]);
  const square = new Set([...page.cut, ...page.unavoidable.nodes]);
  const curves = page.links.map(([name, one, other, load, capacity], at) => {
    const [[x, y], [u, v]] = [places[Math.min(one, other)], places[Math.max(one, other)]], pair = [x, y, u, v].join();
    const turn = repeats.get(pair) ?? 0, bend = Math.ceil(turn / 2) * (turn % 2 ? 16 : -16) / (Math.hypot(u - x, v - y) || 1);
    repeats.set(pair, turn + 1);
    const d = `M${x} ${y}Q${(x + u) / 2 + (v - y) * bend} ${(y + v) / 2 - (u - x) * bend} ${u} ${v}`;
    const crosses = inside.has(one) !== inside.has(other) && (!page.directed || inside.has(one));
    if (crosses || highlighted.has(at)) add(halos, "path", { d, class: "halo" });
    paint(add(lines, "path", { d, class: "link", "stroke-dasharray": capacity ? "" : "2 5" }), name, load, capacity);
    return d;
  });
  const marks = page.nodes.map(([name], at) => {
    const [x, y] = places[at], r = page.nodes.length > 100 ? 3.5 : 7;
    const mark = add(dots, ...(square.has(at) ? ["rect", { x: x - r, y: y - r, width: 2 * r, height: 2 * r }] : ["circle", { cx: x, cy: y, r }]));
    mark.setAttribute("stroke", "#1c2430");
    add(mark, "title", {}, name);
    return [mark, page.nodes.length <= 80 ? add(dots, "text", { "text-anchor": "middle" }) : null];
  });
  if (page.igp) {
    if (page.igp.before) beforeAndAfter(legend, lines);
    marks.forEach(([mark, label], at) => {
      mark.setAttribute("fill", "#fff");
      if (label) label.textContent = page.nodes[at][0];
    });
    placeLabels(marks.map(([, label]) => label).filter(Boolean), places);
    return (at) => {
      chosen.replaceChildren();
      add(chosen, "path", { d: `M${page.igp.waypoints[at].map((node) => places[node].join(" ")).join("L")}`, class: "route" });
      svg.scrollIntoView({ block: "nearest" });
    };
  }
  const levels = [...new Set([0, ...page.links.map((link) => Math.max(0, link[4] - link[3]))])].sort((a, b) => a - b);
  const control = add(add(box, "div", { class: "bar" }), "label", {}, "Blocking islands ");
  const slider = add(control, "input", { type: "range", min: 0, max: levels.length - 1, value: 0 }), said = add(control, "output");
  slider.oninput = () => {
    const { island, sizes } = islands(levels[slider.value]), numbers = new Map();
    marks.forEach(([mark, label], at) => {
      const shared = sizes[island[at]] > 1;
      if (shared && !numbers.has(island[at])) numbers.set(island[at], numbers.size);
      mark.setAttribute("fill", shared ? PALETTE[numbers.get(island[at]) % PALETTE.length] : "#fff");
      if (label) label.textContent = page.nodes[at][0] + (shared && sizes.length > 1 ? ` [${numbers.get(island[at]) + 1}]` : "");
    });
    placeLabels(marks.map(([, label]) => label).filter(Boolean), places);
    said.textContent = ` with ${figure(levels[slider.value])} ${page.optical ? "wavelengths" : page.unit} free: ${sizes.length}`;
  };
  slider.oninput();
  return (at) => {
    chosen.replaceChildren();
    page.routes[at].slice(4).forEach((links, way) => {
      for (const link of links) add(chosen, "path", { d: curves[link], class: way ? "route backup" : "route" });
    });
    svg.scrollIntoView({ block: "nearest" });
  };
}

// Rows of cells on a canvas, which stays quick however many there are.
function raster(title, across, columns, names, paint) {
  const height = Math.min(900, Math.max(60, names.length * 18)), margin = 150, wide = 1090 - margin;
  const pen = add(section(title), "canvas", { width: 1100, height: height + 40, role: "img", "aria-label": title }).getContext("2d");
  const [dx, dy] = [wide / columns, height / names.length];
  pen.font = "12px system-ui, sans-serif";
  names.forEach((name, row) => row % Math.ceil(14 / dy) || pen.fillText(name.slice(0, 22), 6, row * dy + 18));
  for (let at = 0; at < columns; at += Math.ceil(columns / 24)) pen.fillText(at, margin + at * dx, height + 20);
  pen.fillText(across, margin, height + 35);
  pen.fillStyle = PALETTE[0];
  paint((row, first, count) => pen.fillRect(margin + first * dx, 5 + row * dy, Math.max(1, count * dx - 1), dy > 4 ? dy - 2 : Math.max(dy, 0.3)));
}

function ranking() {
  const svg = add(section("Bandwidth lost"), "svg", { viewBox: `0 0 1000 ${page.ranking.length * 22 + 10}` });
  page.ranking.forEach(([name, lost], at) => {
    const width = 640 * lost / (page.ranking[0][1] || 1);
    add(svg, "text", { x: 230, y: at * 22 + 20, "text-anchor": "end" }, name.slice(0, 34));
    add(svg, "rect", { x: 240, y: at * 22 + 8, width, height: 15, fill: PALETTE[5] });
    add(svg, "text", { x: 246 + width, y: at * 22 + 20 }, figure(lost));
  });
}

// One line of a chart, and its key.
function curve(svg, at, name, d) {
  const pen = { fill: "none", stroke: PALETTE[at % 8], "stroke-width": 2.5, "stroke-dasharray": ["", "8 4", "2 4", "12 4 2 4"][at % 4] };
  add(svg, "path", { d, ...pen });
  add(svg, "path", { d: `M835 ${30 + at * 20}h36`, ...pen });
  add(svg, "text", { x: 878, y: 34 + at * 20 }, name);
}

function curves() {
  const svg = add(section("Instances decided by each time"), "svg", { viewBox: "0 0 1000 360" });
  const logs = page.curves.flatMap(([, times]) => times.map((time) => Math.log10(Math.max(time, 1e-5))));
  const [low, high] = [Math.floor(Math.min(0, ...logs)), Math.ceil(Math.max(-2, ...logs) + 0.01)];
  const most = Math.max(1, ...page.curves.map(([, times]) => times.length));
  const x = (time) => 60 + 760 * (Math.log10(Math.max(time, 1e-5)) - low) / (high - low || 1), y = (count) => 320 - 290 * count / most;
  for (let power = low; power <= high; power++) add(svg, "text", { x: x(10 ** power), y: 345, "text-anchor": "middle" }, `${figure(10 ** power)} s`);
  for (const count of [0, most]) add(svg, "text", { x: 45, y: y(count) + 4, "text-anchor": "end" }, count);
  page.curves.forEach(([method, times], at) => {
    curve(svg, at, method, `M60 320${times.map((time, done) => `H${x(time)}V${y(done + 1)}`).join("")}H820`);
  });
}

function highest() {
  const svg = add(section("The highest utilizations"), "svg", { viewBox: "0 0 1000 260" });
  const count = page.igp.highest[0][1].length, most = Math.ceil(10 * Math.max(1e-9, ...page.igp.highest.map(([, [top]]) => top))) / 10;
  const x = (rank) => 60 + 760 * rank / count, y = (share) => 220 - 200 * share / most;
  for (const share of [0, most / 2, most]) {
    add(svg, "path", { d: `M60 ${y(share)}H820`, stroke: "#d5dbe1" });
    add(svg, "text", { x: 50, y: y(share) + 4, "text-anchor": "end" }, `${figure(100 * share)}%`);
  }
  add(svg, "text", { x: 440, y: 245, "text-anchor": "middle" }, `The ${count} highest of all links and periods, in falling order`);
  page.igp.highest.forEach(([name, shares], at) =>
    curve(svg, at, name, `M60 ${y(shares[0])}${shares.map((share, rank) => `V${y(share)}H${x(rank + 1)}`).join("")}`));
}

function blocking() {
  const svg = add(section("Blocking against load"), "svg", { viewBox: "0 0 1000 360" });
  const points = page.blocking.flatMap(([, own]) => own), loads = [...new Set(points.map(([load]) => load))];
  const [low, high] = [Math.min(...loads), Math.max(...loads)];
  const most = Math.ceil(50 * Math.max(1e-9, ...points.map(([, share, , top]) => top ?? share))) / 50;
  const x = (load) => 100 + 680 * (high > low ? (load - low) / (high - low) : 0.5), y = (share) => 320 - 290 * share / most;
  for (const load of loads) add(svg, "text", { x: x(load), y: 345, "text-anchor": "middle" }, figure(load));
  add(svg, "text", { x: 835, y: 345 }, "Erlangs");
  for (const share of [0, most / 2, most]) {
    add(svg, "path", { d: `M60 ${y(share)}H820`, stroke: "#d5dbe1" });
    add(svg, "text", { x: 50, y: y(share) + 4, "text-anchor": "end" }, `${figure(100 * share)}%`);
  }
  page.blocking.forEach(([policy, own], at) => {
    curve(svg, at, policy, `M${own.map(([load, share]) => `${x(load)} ${y(share)}`).join("L")}`);
    for (const [load, share, bottom, top] of own) {
      add(svg, "path", { d: `M${x(load)} ${y(bottom ?? share)}V${y(top ?? share)}`, stroke: PALETTE[at % 8] });
      add(svg, "circle", { cx: x(load), cy: y(share), r: 4, fill: PALETTE[at % 8] });
    }
  });
}

if (page.curves) curves();
if (page.blocking) blocking();
if (page.ranking) ranking();
const showRoute = page.nodes?.length ? map() : null;
if (page.timeline && page.routes.length) {
  const { horizon, spans } = page.timeline, order = spans.map((_, at) => at).sort((a, b) => spans[a][0] - spans[b][0]);
  raster("Timeline", "slot", horizon, order.map((at) => page.routes[at][0]), (fill) => order.forEach((at, row) => fill(row, ...spans[at])));
}
if (page.colours?.length) {
  const columns = 1 + page.colours.reduce((most, own) => Math.max(most, ...own), 0);
  raster("Occupancy", "wavelength", columns, page.links.map((link) => link[0]), (fill) => page.routes.forEach((route, at) =>
    route[4].forEach((link, hop) => fill(link, page.colours[at][hop] ?? page.colours[at][0], 1))));
}
if (page.igp?.highest) highest();
page.tables.forEach((one) => table(one, one.steered ? showRoute : null, "waypoints"));
if (showRoute && !page.igp) {
  const name = (node) => page.nodes[node][0];
  const more = page.timeline ? ["Start", (at) => page.timeline.spans[at][0]] : page.colours ? ["Wavelength", (at) => page.colours[at][0]]
    : ["Hops", (at) => page.routes[at][4].length];
  table({
    title: "Demands", header: ["Demand", "From", "To", "Bandwidth", more[0], "Links"],
    rows: page.routes.map(([id, from, targets, size, links], at) =>
      [id, name(from), targets.map(name).join(", "), size, more[1](at), links.map((link) => page.links[link][0]).join(", ")]),
  }, showRoute);
  table({
    title: "Links", header: ["Link", "From", "To", page.timeline ? "Peak load" : "Load", "Capacity", "Used (%)"],
    rows: page.links.map(([id, from, to, load, capacity]) =>
      [id, name(from), name(to), load, capacity, capacity ? Math.round(1000 * load / capacity) / 10 : null]).sort((a, b) => b[5] - a[5]),
  });
}
