// Draws the JSON of a report.Chart. It needs echarts.min.js and style.css.
//
// ECharts draws the axes and the shapes. The legend, the read-out, zoom and downloads are HTML,
// so that a keyboard reaches them. A chart's strings enter the document only as text nodes, and
// ECharts only as plain labels: never as a template, as rich text or as its HTML tooltip.
(() => {
  'use strict';

  const fill = (node, attributes, children) => {
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    for (const child of children.flat()) node.append(child);
    return node;
  };
  const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
  const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
  const clamp = (v, low, high) => Math.max(low, Math.min(high, v));
  const least = values => values.reduce((a, b) => Math.min(a, b), Infinity);
  const most = values => values.reduce((a, b) => Math.max(a, b), -Infinity);

  const precise = new Intl.NumberFormat('en-US', {maximumSignificantDigits: 4});
  const whole = new Intl.NumberFormat('en-US', {maximumFractionDigits: 0});
  const compact = new Intl.NumberFormat('en-US', {maximumSignificantDigits: 3, notation: 'compact'});
  const number = v => (Math.abs(v) < 1000 ? precise : whole).format(v || 0);
  const brief = v => Math.abs(v) < 1e4 ? number(+v.toPrecision(Math.abs(v) < 1000 ? 3 : 4)) : compact.format(v);
  const spread = p => number(p.low) === number(p.high) ? number(p.median) : `${number(p.median)} (${number(p.low)} – ${number(p.high)})`;
  const titled = axis => axis.unit && axis.unit !== axis.label ? `${axis.label} (${axis.unit})` : axis.label;

  const FONT = 'sans-serif', INK = 'var(--ink)', MUTED = 'var(--muted)', RULE = 'var(--rule)', PAPER = 'var(--paper)';
  const ruler = document.createElement('canvas').getContext('2d');
  const measure = (text, font = '12px') => { ruler.font = `${font} ${FONT}`; return ruler.measureText(text).width; };
  function wrap(text, width, font) {
    const lines = [];
    for (const word of text.split(/ +|(?=\n)/)) {
      if (lines.length && word[0] !== '\n' && measure(`${lines.at(-1)} ${word}`, font) <= width) lines[lines.length - 1] += ' ' + word;
      else lines.push(word.trim());
    }
    return lines;
  }
  function shorten(text, width) {
    if (measure(text) <= width) return text;
    const letters = [...text].slice(0, width);
    while (letters.length && measure(letters.join('') + '…') > width) letters.pop();
    return letters.join('') + '…';
  }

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

  // Plotting: from a model and a view {from, to, hidden, picked} to the options of ECharts.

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

  // Downloads.

  const methodOf = ({method = {}}) =>
    [['Setup', method.setup], ['Devices', method.devices], ['Repeats', method.repeats], ['Command', method.command]].filter(([, text]) => text);
  const rangeNote = m => m.series.some(s => s.points.some(p => p.samples.length > 1)) ? '; drawn as the median, with the range from least to most' : '';

  // standalone is the chart as an SVG file: light, with its title, legend and method, and with no need of a style sheet.
  function standalone(m, view) {
    const width = 800, margin = 16, room = width - 2 * margin, stage = html('div', {class: 'light offstage'});
    const root = svg('svg', {'font-family': FONT, role: 'img'}, svg('title', {}, m.chart.title), patterns(m), svg('rect', {width: '100%', height: '100%', fill: PAPER}));
    let y = 8, x = margin;
    const write = (text, size, weight, colour) => wrap(text, room, `${weight} ${size}px`).forEach(line =>
      root.append(svg('text', {x: margin, y: y += size * 1.4, 'font-size': size, 'font-weight': weight, fill: colour}, line)));
    write(m.chart.title, 16, 'bold', INK);
    y += 12;
    for (const entry of legendOf(m, m.series.filter(s => !view.hidden.has(s.name)))) {
      const indent = +entry.swatch.getAttribute('width') + 5, length = indent + measure(entry.name);
      if (x > margin && x + length > width - margin) [x, y] = [margin, y + 20];
      root.append(fill(entry.swatch, {x, y}, []), svg('text', {x: x + indent, y: y + 11, 'font-size': 12, fill: INK}, entry.name));
      x += length + 14;
    }
    document.body.append(stage);
    const canvas = echarts.init(stage, null, {renderer: 'svg', width: room, height: 300});
    plot(canvas, m, view, room);
    root.append(svg('g', {transform: `translate(${margin} ${y += 18})`}, [...stage.querySelector('svg').cloneNode(true).children]));
    y += canvas.getHeight();
    for (const [name, text] of methodOf(m.chart)) write(`${name}: ${text}${name === 'Repeats' ? rangeNote(m) : ''}`, 11, 'normal', MUTED);
    const height = Math.ceil(y + margin), colours = getComputedStyle(stage);
    for (const node of root.querySelectorAll('*')) {
      for (const a of node.attributes) a.value = a.value.replace(/var\((--\w+)\)/g, (_, name) => colours.getPropertyValue(name));
    }
    canvas.dispose();
    stage.remove();
    const text = new XMLSerializer().serializeToString(fill(root, {width, height, viewBox: `0 0 ${width} ${height}`}, []));
    return text.replace(/[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/g, '\ufffd') + '\n'; // XML has no way to write these
  }

  function csv(m) {
    const cell = value => {
      let text = String(value);
      if (typeof value === 'string' && /^(\s*[=+\-@]|[\t\r])/.test(text) && !/^[-+][-0-9., ]*%?$/.test(text)) text = "'" + text; // or a spreadsheet would run it
      return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
    };
    const rows = m.series.flatMap(s => s.points.map(p =>
      [m.chart.id, s.name, titled(m.chart.x), m.places[p.at], titled(m.quantity), p.median, p.low, p.high, p.samples.join(' ')]));
    return ['figure,series,x_axis,x,quantity,value,min,max,samples', ...rows.map(row => row.map(cell).join(',')), ''].join('\n');
  }

  function download(name, type, text) {
    const href = URL.createObjectURL(new Blob([text], {type}));
    html('a', {href, download: name.replace(/[^\w.-]+/g, '_')}).click();
    setTimeout(() => URL.revokeObjectURL(href), 60e3);
  }

  function table(m) {
    const head = text => html('th', {scope: 'col'}, text), cell = p => html('td', {}, p ? spread(p) : '–');
    return html('table', {},
      html('caption', {class: 'note'}, titled(m.quantity) + (m.heat ? ` by ${titled(m.chart.y)}` : rangeNote(m) && ': median (least – most)')),
      html('thead', {}, html('tr', {}, head(titled(m.chart.x)), m.series.map(s => head(s.name)))),
      html('tbody', {}, m.labels.map((label, i) => html('tr', {}, html('th', {scope: 'row'}, label), m.series.map(s => cell(s.byPlace.get(i)))))));
  }

  const PRINT_WIDTH = 680;
  let figures = 0;

  class Figure {
    prefix = `hatch${figures++}`;
    view = {from: 0, to: -1, hidden: new Set()};
    life = new AbortController();
    at = null; // the place that is read out
    row = 0; // and, in a heat map, the row

    constructor(element, chart) {
      const button = (text, action, onclick) => Object.assign(html('button', {type: 'button', 'data-action': action}, text), {onclick});
      const save = (extension, type, text) => () => download(`${this.m.chart.id}.${extension}`, type, text());
      this.root = html('figure', {},
        this.title = html('figcaption'), this.defs = svg('svg', {class: 'patterns', 'aria-hidden': true}),
        this.legend = html('div', {class: 'legend', role: 'group', 'aria-label': 'Legend'}),
        this.area = html('div', {class: 'plot', tabindex: 0, role: 'application'},
          this.surface = html('div', {class: 'canvas', 'aria-hidden': true}),
          this.cursor = html('div', {class: 'cursor', hidden: ''}), this.tip = html('div', {class: 'tip', role: 'status'})),
        html('div', {class: 'tools'},
          this.zoomIn = button('Zoom in', 'zoom-in', () => this.zoom(.5)), this.zoomOut = button('Zoom out', 'zoom-out', () => this.zoom(2)),
          this.reset = button('Show all', 'reset', () => this.zoom(Infinity)),
          button('Save SVG', 'svg', save('svg', 'image/svg+xml', () => standalone(this.m, {...this.view, picked: null}))), button('Save CSV', 'csv', save('csv', 'text/csv', () => csv(this.m)))),
        this.details = html('details', {}, html('summary', {}, 'Data table'), this.numbers = html('div', {class: 'scroll', tabindex: 0, role: 'group', 'aria-label': 'Data table'})),
        this.method = html('dl', {class: 'facts note'}));
      element.replaceChildren(this.root);
      this.canvas = echarts.init(this.surface, null, {renderer: 'svg', width: 300, height: 300});
      this.details.ontoggle = () => this.tabulate();
      this.listen();
      this.update(chart);
      // Drawing changes the height, which an observer may not do to what it observes.
      this.observer = new ResizeObserver(() => requestAnimationFrame(() => this.area.clientWidth && this.area.clientWidth !== this.width && this.draw()));
      this.observer.observe(this.area);
      addEventListener('beforeprint', () => this.draw(PRINT_WIDTH), {signal: this.life.signal});
      addEventListener('afterprint', () => this.draw(), {signal: this.life.signal});
    }

    update(chart) {
      const {view} = this, zoomed = this.m && this.m.chart.id === chart.id && view.to - view.from + 1 < this.m.places.length;
      const m = this.m = model(chart, this.prefix), last = m.places.length - 1;
      if (!zoomed || view.to > last) [view.from, view.to] = [0, last];
      this.title.textContent = chart.title;
      this.area.setAttribute('aria-label', `${chart.title}: ${titled(m.quantity)} by ${titled(chart.x)}. The arrow keys read the values; plus, minus and 0 zoom.`);
      this.defs.replaceChildren(patterns(m));
      this.method.replaceChildren(...methodOf(chart).flatMap(([name, text]) =>
        [html('dt', {}, name), html('dd', {}, name === 'Command' ? html('code', {}, text.split(/(\s+)/).map(word => word.trim() ? html('span', {}, word) : word)) : text + (name === 'Repeats' ? rangeNote(m) : ''))]));
      const entries = legendOf(m, m.series), key = JSON.stringify([chart.kind, entries.map(e => e.name)]);
      if (key !== this.legendKey) { // or a live chart would take the focus away
        view.hidden.clear();
        this.legend.replaceChildren(...entries.map(e => m.heat ? html('span', {}, e.swatch, e.name) : this.toggle(e)));
      }
      this.legendKey = key;
      this.tabulate();
      this.draw();
    }

    toggle({name, swatch}) {
      const button = html('button', {type: 'button', 'aria-pressed': true, title: 'Show or hide'}, swatch, name);
      button.onclick = () => {
        const shown = this.view.hidden.delete(name);
        if (!shown) this.view.hidden.add(name);
        button.setAttribute('aria-pressed', shown);
        this.draw();
      };
      // Pointing at a line's name picks it out of a crowd.
      const pick = picked => () => { this.view.picked = picked; if (this.m.lines) this.draw(); };
      button.onpointerenter = button.onfocus = pick(name);
      button.onpointerleave = button.onblur = pick(null);
      return button;
    }

    tabulate() { this.numbers.replaceChildren(...this.details.open ? [table(this.m)] : []); }

    draw(width = this.area.clientWidth || PRINT_WIDTH) {
      const {from, to} = this.view, all = to - from + 1 === this.m.places.length;
      this.width = width;
      // A long legend is set in columns, an even number of them so that twins stay side by side.
      const {series, heat} = this.m, columns = Math.floor(this.width / (48 + 1.15 * most(series.map(s => measure(s.name)))));
      this.legend.classList.toggle('many', !heat && series.length > Math.max(6, columns));
      this.legend.style.setProperty('--columns', Math.max(2, columns - columns % 2));
      this.sideways = plot(this.canvas, this.m, this.view, this.width);
      this.surface.classList.toggle('tall', this.sideways);
      for (const [button, off] of [[this.zoomIn, to - from < this.fewest()], [this.zoomOut, all], [this.reset, all]]) button.setAttribute('aria-disabled', off);
      this.point(this.at);
    }

    fewest() { return this.m.lines ? 2 : 1; }

    // show puts some places in view, starting as near to from as they can.
    show(from, count) {
      const all = this.m.places.length;
      count = Math.min(all, Math.max(count, this.fewest()));
      this.view.from = clamp(from, 0, all - count);
      this.view.to = this.view.from + count - 1;
      this.draw();
    }

    zoom(factor) {
      const {from, to} = this.view, count = Math.min(Math.ceil((to - from + 1) * factor), this.m.places.length);
      this.show(Math.round((this.at ?? (from + to) / 2) - (count - 1) / 2), count);
    }

    pixel(place) {
      return this.canvas.convertToPixel(this.sideways ? {yAxisIndex: 0} : {xAxisIndex: 0}, this.m.lines ? this.m.places[place] : place - this.view.from);
    }

    nearest(event) {
      const box = this.area.getBoundingClientRect(), x = event.clientX - box.left, y = event.clientY - box.top, along = this.sideways ? y : x;
      if (this.m.heat) this.row = clamp(this.canvas.convertFromPixel({yAxisIndex: 0}, y), 0, this.m.series.length - 1);
      let best = this.view.from;
      while (best < this.view.to && Math.abs(this.pixel(best + 1) - along) < Math.abs(this.pixel(best) - along)) best++;
      return best;
    }

    // point reads out a place, or none, and marks the stretch from there to another.
    point(place, other = place) {
      const {m, view, sideways} = this;
      this.at = place === null || view.to < view.from ? null : clamp(place, view.from, view.to);
      this.cursor.hidden = this.at === null;
      if (this.at === null) return this.tip.replaceChildren();
      this.row = clamp(this.row, 0, m.series.length - 1);
      const shown = m.heat ? [m.series[this.row]] : m.series.filter(s => !view.hidden.has(s.name) && s.byPlace.has(this.at));
      this.tip.replaceChildren(html('strong', {}, `${titled(m.chart.x)}: ${m.labels[this.at]}`),
        m.heat ? html('strong', {}, `${titled(m.chart.y)}: ${shown[0].name}`) : html('div', {class: 'note'}, titled(m.quantity)),
        ...shown.map(s => html('div', {}, m.heat ? titled(m.quantity) : [sample(m, s), s.name], ' ', html('b', {}, spread(s.byPlace.get(this.at))))));

      const box = this.canvas.getModel().getComponent('grid').coordinateSystem.getRect(), ends = [this.at, clamp(other, view.from, view.to)].map(p => this.pixel(p));
      const slot = m.lines ? 0 : (sideways ? box.height : box.width) / (view.to - view.from + 1), start = least(ends) - slot / 2, length = most(ends) - least(ends) + slot;
      const rowHeight = box.height / m.series.length, [top, height] = m.heat ? [box.y + box.height - (this.row + 1) * rowHeight, rowHeight] : [box.y, box.height];
      const frame = sideways ? [box.x, start, box.width, length] : [start, top, length, height];
      ['left', 'top', 'width', 'height'].forEach((side, i) => this.cursor.style[side] = frame[i] + 'px');
      const size = this.tip.offsetWidth, beside = sideways ? this.width : ends[0] > this.width / 2 ? start - size - 8 : start + length + 8;
      this.tip.style.left = clamp(beside, 0, this.width - size) + 'px';
      const covers = beside < -8 || beside + size > this.width + 8;
      this.tip.style.top = (sideways ? start + length : covers ? box.y + box.height + 24 : box.y) + 'px';
    }

    listen() {
      const {area, view} = this;
      let grabbed = null;
      area.onpointerdown = e => this.point(grabbed = this.nearest(e));
      area.onpointermove = e => { const place = this.nearest(e); this.point(place, grabbed ?? place); };
      area.onpointerup = e => {
        const [a, b] = [grabbed, this.nearest(e)];
        grabbed = null;
        if (a !== null && a !== b) this.show(Math.min(a, b), Math.abs(a - b) + 1);
      };
      area.onpointerleave = area.onblur = e => { grabbed = null; if (e.pointerType !== 'touch') this.point(null); };
      area.ondblclick = () => this.zoom(Infinity);
      area.onfocus = () => this.point(this.at ?? view.from);
      const go = place => {
        place = clamp(place, 0, this.m.places.length - 1);
        if (place < view.from || place > view.to) this.show(place < view.from ? place : place - (view.to - view.from), view.to - view.from + 1);
        this.point(place);
      };
      const step = by => go(this.at === null ? view.from : this.at + by);
      const climb = by => { if (this.m.heat) this.row += by; step(this.m.heat ? 0 : -by); };
      const keys = new Map(Object.entries({
        ArrowLeft: () => step(-1), ArrowRight: () => step(1), ArrowUp: () => climb(1), ArrowDown: () => climb(-1), Home: () => go(0), End: () => go(Infinity),
        '+': () => this.zoom(.5), '=': () => this.zoom(.5), '-': () => this.zoom(2), 0: () => this.zoom(Infinity), Escape: () => this.point(null),
      }));
      area.onkeydown = e => {
        if (!keys.has(e.key) || e.ctrlKey || e.metaKey || e.altKey) return;
        e.preventDefault();
        e.stopPropagation();
        keys.get(e.key)();
      };
    }

    dispose() {
      this.life.abort();
      this.observer.disconnect();
      this.canvas.dispose();
      this.root.remove();
    }
  }

  window.tacet = Object.assign(window.tacet ?? {}, {
    number,
    // chart fills an element with a figure, which has update(chart) and dispose().
    chart: (element, chart) => new Figure(element, chart),
    // page draws every chart of a saved page.
    page() {
      for (const section of JSON.parse(document.getElementById('data').textContent).sections) {
        for (const chart of section.charts ?? []) new Figure(document.getElementById('chart-' + chart.id), chart);
      }
    },
  });
})();
