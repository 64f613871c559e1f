// A chart as an SVG file, as CSV and as a table.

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
