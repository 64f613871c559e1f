// What the explorer and the live page share. Text from the server enters the document only as text nodes.

export const $ = id => document.getElementById(id);

export function html(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat());
  return node;
}

const formats = [];
export const fixed = (n, digits = 0) =>
  (formats[digits] ??= new Intl.NumberFormat('en-US', {minimumFractionDigits: digits, maximumFractionDigits: digits})).format(n);
export const percent = (part, all) => all ? fixed(100 * part / all, 1) + '%' : '–';
export const plural = (n, noun) => `${fixed(n)} ${noun}${n === 1 ? '' : 's'}`;

export function warn(text) {
  $('problem').hidden = !text;
  if ($('problem').textContent !== text) $('problem').textContent = text;
}

export async function get(url, signal) {
  const response = await fetch(url, {signal});
  if (!response.ok) throw new Error(`${response.status} ${response.statusText}`);
  return response.json();
}

export const row = ([name, ...cells], properties) => html('tr', properties, html('th', {scope: 'row'}, name), cells.map(c => html('td', {}, c)));
export const head = names => html('thead', {}, html('tr', {}, names.map(name => html('th', {scope: 'col'}, name))));

// bar draws parts [look, pages, name] of a whole, and names them below.
export function bar(element, parts) {
  const pieces = parts.map(([className, pages]) => {
    const piece = html('div', {className});
    piece.style.flex = pages;
    return piece;
  });
  element.replaceChildren(html('div', {className: 'bar'}, pieces), html('ul', {className: 'key note'},
    parts.map(([look, pages, name]) => html('li', {}, html('span', {className: 'chip ' + look}), `${name}: ${fixed(pages)}`))));
}

export const fill = (element, size, used, dirty) =>
  bar(element, [['clean', Math.max(used - dirty, 0), 'clean'], ['dirty', dirty, 'dirty'], ['free', Math.max(size - used, 0), 'free']]);

export const split = (element, size, clean) =>
  bar(element, [['clean', clean, 'target for the clean pool'], ['dirty', size - clean, 'for the dirty pool']]);

const SHADES = 8;

function shade(node, level) {
  node.style.background = `var(--heat${level})`;
  return node;
}

// temperatureMap returns a function that draws a diskMap in the element. The pointer or the arrow keys read a cell.
export function temperatureMap(element) {
  const grid = html('div', {className: 'map', tabIndex: 0, role: 'application', ariaLabel: 'Temperature map of the disk. The arrow keys read its cells.'});
  const top = html('span'), readout = html('p', {className: 'readout note'});
  const ramp = html('span', {className: 'ramp'}, Array.from({length: SHADES}, (_, i) => shade(html('span', {className: 'chip'}), i)));
  element.replaceChildren(grid, html('ul', {className: 'key note'},
    html('li', {}, 'Temperature: 0 ', ramp, ' ', top), html('li', {}, html('span', {className: 'dot'}), ' area: the share on the SSD')), readout);

  let map = {cells: []}, hottest = 0, pointed = null;
  const heat = cell => cell?.heat ?? 0;
  function point(i) {
    grid.querySelector('.pointed')?.classList.remove('pointed');
    pointed = i === null ? null : Math.max(0, Math.min(i, map.cells.length - 1));
    grid.children[pointed]?.classList.add('pointed');
    readout.ariaLive = document.activeElement === grid ? 'polite' : 'off';
    const at = pointed ?? hottest, cell = map.cells[at], size = 32 * 2 ** map.shift;
    const text = !cell ? 'No table has pages yet.' : `${pointed === null ? `The disk in order, ${fixed(size)} pages to a cell. Hottest: pages` : 'Pages'} ` +
      `${fixed(at * size)}–${fixed((at + 1) * size - 1)}, temperature ${fixed(heat(cell), 1)}, ${fixed(cell.cached ?? 0)} on the SSD, ${fixed(cell.dirty ?? 0)} dirty there.`;
    if (readout.textContent !== text) readout.textContent = text;
  }
  grid.onpointerover = e => e.target !== grid && point([...grid.children].indexOf(e.target));
  grid.onpointerleave = grid.onblur = () => point(null);
  grid.onfocus = () => point(pointed ?? hottest);
  grid.onkeydown = e => {
    const columns = getComputedStyle(grid).gridTemplateColumns.split(' ').length;
    const by = {ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns, Home: -Infinity, End: Infinity}[e.key];
    if (!by || e.altKey || e.metaKey) return;
    e.preventDefault();
    point((pointed ?? hottest) + by);
  };

  return next => {
    map = next;
    hottest = map.cells.reduce((best, cell, i) => heat(cell) > heat(map.cells[best]) ? i : best, 0);
    const most = heat(map.cells[hottest]);
    if (grid.children.length !== map.cells.length) grid.replaceChildren(...map.cells.map(() => html('div')));
    map.cells.forEach((cell, i) => {
      // The root keeps warm cells apart from cold ones beside one that is very hot.
      const {style} = shade(grid.children[i], most && Math.ceil(Math.sqrt(heat(cell) / most) * (SHADES - 1)));
      style.setProperty('--dot', cell.cached ? .7 * Math.sqrt(cell.cached / cell.pages) + 'rem' : '0px');
      style.setProperty('--ring', cell.cached ? '1px' : '0px');
    });
    top.textContent = `${fixed(most, 1)} random reads saved`;
    point(pointed);
  };
}
