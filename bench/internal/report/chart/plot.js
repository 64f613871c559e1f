// From a model and a view {from, to, hidden, picked} to the options of ECharts.

const stroke = (x1, y1, x2, y2, style) => ({type: 'line', shape: {x1, y1, x2, y2}, style});
const whisker = ([x1, y1], [x2, y2], cap, style) => {
  const [dx, dy] = x1 === x2 ? [cap, 0] : [0, cap];
  return [stroke(x1, y1, x2, y2, style), stroke(x1 - dx, y1 - dy, x1 + dx, y1 + dy, style), stroke(x2 - dx, y2 - dy, x2 + dx, y2 + dy, style)];
};
const caption = (text, x, y, align, verticalAlign) =>
  ({type: 'text', z2: 9, style: {text, x, y, align, verticalAlign, fill: INK, stroke: PAPER, lineWidth: 3, lineHeight: 13, font: `11px ${FONT}`}});
// A layer is shapes in pixels. Its one datum only makes ECharts call it.
const layer = (z, shapes) => ({
  type: 'custom', silent: true, z, data: [[0]], encode: {x: -1, y: -1},
  renderItem: ({coordSys}, api) => ({type: 'group', children: shapes(api, coordSys)}),
});

function axis(of, room, more) {
  return {
    name: wrap(titled(of) + (more.type === 'log' ? ', log scale' : ''), room).join('\n'), nameLocation: 'middle', nameGap: 26,
    nameTextStyle: {color: INK, fontSize: 12, lineHeight: 14, textMargin: 4}, axisLine: {show: true, onZero: false, lineStyle: {color: MUTED}},
    axisTick: {show: true, alignWithLabel: true, customValues: more.ticks}, splitLine: {show: more.type !== 'category', lineStyle: {color: RULE}},
    ...more,
    // Without a line height ECharts measures a Chinese letter, which a machine may have no font for.
    axisLabel: {
      color: MUTED, lineHeight: 14, hideOverlap: true, customValues: more.ticks,
      ...more.type !== 'category' && {formatter: v => (more.max < 1e5 || Math.abs(v) < 1000 ? number : compact.format)(v)}, ...more.axisLabel,
    },
  };
}

// range covers values with round ends. A logarithmic axis cannot show zero, and turns linear.
function range(values, log, fromZero) {
  let low = values.length ? least(values) : 0, high = values.length ? most(values) : 1;
  if (log && low > 0) {
    const round = [];
    for (let e = Math.floor(Math.log10(low)) - 1; e <= Math.ceil(Math.log10(high)) + 1; e++) round.push(...[1, 2, 5].map(f => +`${f}e${e}`));
    const min = round.findLast(v => v < low * .95), max = round.find(v => v >= high);
    return {type: 'log', min, max, ticks: round.filter((v, i) => v >= min && v <= max && (max / min <= 1000 || i % 3 === 0)), splitLine: {show: false}};
  }
  if (fromZero || low === high) [low, high] = [Math.min(low, 0), Math.max(high, 0)];
  const raw = (high - low || 1) / 6, unit = 10 ** Math.floor(Math.log10(raw)), interval = unit * [1, 2, 5, 10].find(f => f * unit >= raw * .999);
  const min = Math.floor(low / interval + 1e-9) * interval;
  return {type: 'value', min, max: Math.max(Math.ceil(high / interval - 1e-9) * interval, min + interval), interval};
}

// span is the axis along lines: a little wider than the places, with a tick at each if they are few.
function span(places, log) {
  const round = range(places, log, false), [first, last] = [places[0], places.at(-1)];
  if (places.length < 2) return {...round, ticks: places};
  const [min, max] = round.type === 'log' ? [first / (last / first) ** .03, last * (last / first) ** .03] : [first - (last - first) * .03, last + (last - first) * .03];
  const ticks = places.length <= 12 ? places : round.ticks ?? Array.from({length: 9}, (_, i) => +(round.min + i * round.interval).toPrecision(12));
  return {type: round.type, min, max, ticks: ticks.filter(v => v >= min && v <= max), splitLine: {show: false}};
}

function lineLayers(s, n, all, x, opacity) {
  const dense = s.points.length > DENSE, every = dense ? Math.ceil(s.points.length / 8) : 1, first = Math.floor(every * n / all.length);
  const ranged = s.points.filter(p => p.low < p.high);
  return [{
    type: 'line', silent: true, z: 4, clip: false, symbol: 'path://' + s.symbol, symbolSize: s.hollow ? 9 : 8, showAllSymbol: true,
    data: s.points.map((p, i) => ({value: [x(p), p.median], ...i % every !== first && {symbol: 'none'}})),
    lineStyle: {opacity, color: s.colour, width: dense ? 1.5 : 2, type: s.dash.length ? s.dash : 'solid'},
    itemStyle: {opacity, color: s.hollow ? PAPER : s.colour, borderColor: s.colour, borderWidth: 1.5},
  }, layer(3, api => {
    const at = end => p => api.coord([x(p), p[end]]);
    if (!dense) return ranged.flatMap(p => whisker(at('low')(p), at('high')(p), 5, {opacity, stroke: s.colour, lineWidth: 1.2}));
    return ranged.length ? [{type: 'polygon', shape: {points: [...s.points.map(at('low')), ...s.points.map(at('high')).reverse()]}, style: {fill: s.colour, opacity: .18 * opacity}}] : [];
  })];
}

// The bars at a place stand together in its middle, without gaps for series that have none there.
const abreast = groups => Math.max(1, most([...groups.values()].map(group => group.length)));
function barLayer(series, groups, view, sideways, floor) {
  return layer(3, (api, box) => {
    const slot = (sideways ? box.height : box.width) / (view.to - view.from + 1);
    const step = Math.min(slot * .82 / abreast(groups), 64), half = step / 2 - Math.min(1.5, step / 8);
    const labelled = sideways ? step >= 11 : series.every(s => s.points.every(p => measure(brief(p.median), '11px') <= step));
    return series.flatMap(s => s.points.flatMap(p => {
      const group = groups.get(p.at), offset = (group.indexOf(p) - (group.length - 1) / 2) * step;
      const at = (v, aside = 0) => {
        const [x, y] = api.coord(sideways ? [v, p.at - view.from] : [p.at - view.from, v]), shift = offset + aside;
        return sideways ? [x, y + shift] : [x + shift, y];
      };
      // A label stands at the end of its bar, beside the whisker, or beyond the whisker if there is no room.
      const beside = !sideways && p.median >= floor && at(p.median)[1] - at(p.high)[1] > 14 && measure(brief(p.median), '11px') <= half + 2;
      const [x, y] = at(Math.max(beside ? p.median : p.high, floor));
      return [
        {type: 'polygon', shape: {points: [at(floor, -half), at(p.median, -half), at(p.median, half), at(floor, half)]}, style: {fill: `url(#${s.pattern})`, stroke: s.colour, lineWidth: 1.2}},
        ...p.low < p.high ? [[PAPER, 3], [INK, 1.5]].flatMap(([colour, lineWidth]) => whisker(at(p.low), at(p.high), Math.min(5, half), {stroke: colour, lineWidth})) : [],
        ...!labelled ? [] : [sideways ? caption(brief(p.median), x + 4, y, 'left', 'middle') : caption(brief(p.median), beside ? x + 3 : x, y - 3, beside ? 'left' : 'center', 'bottom')],
      ];
    }));
  });
}

const heatLayer = (m, series, view) => layer(1, (api, box) => {
  const width = box.width / (view.to - view.from + 1), height = box.height / series.length, paths = m.shades.slice(1).map(() => []);
  series.forEach((s, row) => s.points.forEach(p => {
    const shade = clamp(m.shades.findLastIndex(low => p.median >= low * (1 - 1e-9)), 0, paths.length - 1);
    paths[shade].push(`M${box.x + (p.at - view.from) * width} ${box.y + box.height - (row + 1) * height}h${width}v${height}h${-width}z`);
  }));
  return paths.map((cells, i) => cells.length && {type: 'path', shape: {pathData: cells.join('')}, style: {fill: `var(--heat${i})`}}).filter(Boolean);
});

const markLayer = (marks, sideways, locate) => layer(5, (api, box) => marks.flatMap((mark, n) => {
  const [x, y] = locate(api, mark), style = {stroke: INK, lineWidth: 1, lineDash: [4, 3]}, right = box.x + box.width;
  if (!mark.vertical === sideways) {
    const flip = x + measure(mark.label, '11px') + 4 > right;
    return x < box.x - 1 || x > right + 1 ? [] : [stroke(x, box.y, x, box.y + box.height, style),
      caption(mark.label, x + (flip ? -4 : 4), box.y + (sideways ? -13 : 2 + 13 * (n % 3)), flip ? 'right' : 'left', 'top')];
  }
  return y < box.y - 1 || y > box.y + box.height + 1 ? [] : [stroke(box.x, y, right, y, style), caption(mark.label, right - 2, y - 2, 'right', 'bottom')];
}));

// plot draws into an instance of ECharts, and reports whether the places run down the side.
function plot(canvas, m, view, width) {
  const {chart} = m, marks = chart.marks ?? [], zoomed = view.to - view.from + 1 < m.places.length;
  const series = m.series.filter(s => !view.hidden.has(s.name)).map(s => ({...s, points: s.points.filter(p => p.at >= view.from && p.at <= view.to)}));
  const places = m.places.slice(view.from, view.to + 1), slot = (width - 80) / places.length;
  const fits = label => { const lines = wrap(label, slot - 6); return lines.length <= 3 && lines.every(line => measure(line) <= slot - 4); };
  const groups = new Map();
  for (const p of chart.kind === 'bars' ? series.flatMap(s => s.points) : []) groups.set(p.at, [...groups.get(p.at) ?? [], p]);
  const sideways = chart.kind === 'bars' && places.length <= 64 && (slot < 8 * abreast(groups) + 6 || !places.every(fits));
  const height = sideways ? 80 + places.length * Math.max(30, 14 * abreast(groups) + 8) : clamp(width * .56, 280, 380);
  const values = [...series.flatMap(s => s.points.flatMap(p => [p.low, p.high])), ...marks.filter(k => !k.vertical).map(k => k.value)];
  const scale = range(values, chart.y.log, !m.lines || !zoomed);
  let x, y = axis(chart.y, sideways ? width * .6 : height - 60, scale), layers;
  if (m.lines) {
    x = axis(chart.x, width - 90, span(places, chart.x.log));
    const faint = s => s.name !== view.picked && series.some(o => o.name === view.picked);
    layers = series.flatMap((s, n) => lineLayers(s, n, series, p => m.places[p.at], faint(s) ? .2 : 1));
  } else if (m.heat) {
    x = axis(chart.x, width - 90, {type: 'category', data: places});
    y = axis(chart.y, height - 60, {type: 'category', data: series.map(s => s.name), axisLabel: {formatter: label => shorten(label, width / 4)}});
    layers = [heatLayer(m, series, view)];
  } else {
    const room = sideways ? width * .28 : slot - 6;
    x = axis(chart.x, sideways ? height - 40 : width - 90, {type: 'category', data: places, inverse: sideways,
      axisLabel: {interval: places.length <= 64 ? 0 : 'auto', color: INK, formatter: label => wrap(label, room).map(line => shorten(line, width * .4)).join('\n')}});
    layers = [barLayer(series, groups, view, sideways, scale.type === 'log' ? scale.min : 0)];
  }
  const pair = (place, value) => sideways ? [value, place] : [place, value], anyPlace = m.lines ? places[0] : 0;
  // A logarithmic axis has rules of our choosing, and one that passes zero a darker rule there.
  if (!m.heat) layers.push(layer(1, (api, box) => (scale.ticks ?? (scale.min < 0 && scale.max >= 0 ? [0] : [])).map(v => {
    const [px, py] = api.coord(pair(anyPlace, v)), style = {stroke: v ? RULE : MUTED};
    return sideways ? stroke(px, box.y, px, box.y + box.height, style) : stroke(box.x, py, box.x + box.width, py, style);
  })));
  if (places.length) layers.push(markLayer(marks, sideways, (api, k) =>
    api.coord(k.vertical ? pair(m.lines ? k.value : k.value - view.from, m.heat ? 0 : scale.max) : pair(anyPlace, k.value))));
  const [xAxis, yAxis] = pair(x, y);
  canvas.resize({width, height});
  canvas.setOption({
    animation: false, textStyle: {fontFamily: FONT}, xAxis, yAxis, series: layers,
    grid: {left: 8, right: sideways ? 40 : 14, top: 18, bottom: 8, outerBoundsMode: 'same', outerBoundsContain: 'all'},
  }, {notMerge: true});
  fill(canvas.getDom().querySelector('svg'), {viewBox: `0 0 ${width} ${height}`}, []); // so that print can scale it
  return sideways;
}
