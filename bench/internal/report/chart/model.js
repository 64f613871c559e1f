// The model of a chart, with the look of each series and its legend.

// Symbols fill the square from -5 to 5, and hatches one of 8 by 8.
const SYMBOLS = [
  'M-5 0A5 5 0 1 0 5 0A5 5 0 1 0-5 0Z', 'M-5-5H5V5H-5Z', 'M0-5L5 5H-5Z', 'M0-5L5 0L0 5L-5 0Z', 'M0 5L5-5H-5Z',
  'M-2-5H2V-2H5V2H2V5H-2V2H-5V-2H-2Z', 'M5 0L-5 5V-5Z', 'M-5-5H5L-5 5H5Z', 'M-5 0L5 5V-5Z',
];
const DASHES = [[], [7, 4], [2, 3], [9, 3, 2, 3], [13, 4]];
const HATCHES = ['', 'M-2 2L2-2M0 8L8 0M6 10L10 6', 'M2.5 4H5.5M4 2.5V5.5', 'M-2 6L2 10M0 0L8 8M6-2L10 2', 'M0 0L8 8M0 8L8 0', 'M0 4H8', 'M0 4H8M4 0V8', 'M4 0V8', 'M0 6L4 2L8 6'];
const COLOURS = 8, SHADES = 8, DENSE = 16;

// A twin has its original's colour, symbol and hatch, but is hollow and has another dash.
// With a single original there is no pairing to show, and colours are better spent on telling them apart.
function looks(series) {
  const originals = series.filter(s => !series.some(o => o.name === s.twin_of && !o.twin_of));
  return series.map(s => {
    const twin = originals.includes(s) ? 0 : 1 + series.filter(o => o.twin_of === s.twin_of).indexOf(s);
    const i = twin ? originals.findIndex(o => o.name === s.twin_of) : originals.indexOf(s);
    return {
      colour: `var(--series${(originals.length > 1 ? i : twin) % COLOURS})`, symbol: SYMBOLS[i % SYMBOLS.length], hollow: twin > 0,
      hatch: HATCHES[(i + Math.max(0, twin - 1)) % HATCHES.length],
      dash: DASHES[(originals.length < series.length ? twin : i) % DASHES.length],
    };
  });
}

// model gives every kind one shape: places along x, and series with at most a point at each.
function model(chart, prefix) {
  const {kind, grid} = chart, lines = kind === 'lines', heat = kind === 'heat-map';
  const given = heat ? grid.rows.map((name, r) => ({name, points: grid.cells[r].map((v, x) => ({x, samples: [v]}))})) : chart.series ?? [];
  const key = p => lines || heat ? p.x : p.label;
  const keys = [...new Set(given.flatMap(s => (s.points ?? []).map(key)))];
  if (lines) keys.sort((a, b) => a - b);
  const index = new Map(keys.map((k, i) => [k, i])), styles = heat ? [] : looks(given);
  const series = given.map((s, n) => {
    const points = (s.points ?? []).map(p => {
      const v = p.samples.toSorted((a, b) => a - b);
      return {at: index.get(key(p)), samples: p.samples, low: v[0], high: v.at(-1), median: (v[v.length >> 1] + v[(v.length - 1) >> 1]) / 2};
    }).sort((a, b) => a.at - b.at);
    return {name: s.name, points, byPlace: new Map(points.map(p => [p.at, p])), pattern: `${prefix}-${n}`, ...styles[n]};
  });
  const places = heat ? grid.columns : keys;
  const m = {chart, lines, heat, series, places, labels: lines ? keys.map(number) : places, quantity: heat ? grid.value : chart.y};
  if (heat) m.shades = shades(grid);
  return m;
}

// shades returns the lower bound of each shade of a heat map, and last the largest value.
function shades(grid) {
  const all = grid.cells.flat(), positive = all.filter(v => v > 0), low = least(all), high = most(all);
  if (!(low < high)) return [all[0] ?? 0, all[0] ?? 0];
  const steps = (n, at) => Array.from({length: n + 1}, (_, i) => at(i / n));
  if (!grid.value.log || !(least(positive) < high)) return steps(SHADES, t => low + t * (high - low));
  const first = least(positive), geometric = t => first * (high / first) ** t;
  return low > 0 ? steps(SHADES, geometric) : [low, ...steps(SHADES - 1, geometric)];
}

const patterns = m => svg('defs', {}, m.chart.kind !== 'bars' ? [] : m.series.map(s =>
  svg('pattern', {id: s.pattern, width: 8, height: 8, patternUnits: 'userSpaceOnUse'},
    svg('rect', {width: 8, height: 8, fill: s.hollow ? PAPER : s.colour}),
    svg('path', {d: s.hatch, fill: 'none', stroke: s.hollow ? s.colour : PAPER, 'stroke-width': 1.3}))));

const swatch = (width, ...shapes) => svg('svg', {class: 'swatch', width, height: 14, 'aria-hidden': true}, shapes);
const sample = (m, s) => m.lines
  ? swatch(34, svg('path', {d: 'M0 7H34', stroke: s.colour, 'stroke-width': 2, 'stroke-dasharray': s.dash.join(' ') || 'none'}),
    svg('path', {d: s.symbol, transform: 'translate(17 7) scale(.9)', fill: s.hollow ? PAPER : s.colour, stroke: s.colour, 'stroke-width': 1.5}))
  : swatch(22, svg('rect', {x: 1, y: 1, width: 20, height: 12, fill: `url(#${s.pattern})`, stroke: s.colour, 'stroke-width': 1.5}));

function legendOf(m, series) {
  if (!m.heat) return series.map(s => ({name: s.name, swatch: sample(m, s)}));
  return [{name: titled(m.quantity) + ':', swatch: swatch(0)}, ...m.shades.slice(1).map((high, i) => ({
    name: `${brief(m.shades[i])}–${brief(high)}`,
    swatch: swatch(16, svg('rect', {x: 1, y: 1, width: 14, height: 12, fill: `var(--heat${i})`, stroke: MUTED, 'stroke-width': .5})),
  }))];
}
