// The figure on a page, and the entry points under window.tacet.
//
// ECharts draws the axes and the shapes. The legend, the read-out, zoom and downloads are HTML,
// so that a keyboard reaches them. A chart's strings enter the document only as text nodes, and
// ECharts only as plain labels: never as a template, as rich text or as its HTML tooltip.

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
