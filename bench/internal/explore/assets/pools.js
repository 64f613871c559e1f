// Panels C and D: draws the two frames of one position.
import {$, html, fixed, percent, plural, row, head, fill, split, temperatureMap} from './common.js';

const GAP = 3;

const duration = seconds => seconds < 1e-3 ? `${fixed(seconds * 1e6)} µs` : `${fixed(seconds * 1e3, 2)} ms`;
const list = pages => pages.length > 4 ? `${pages.slice(0, 3).join(', ')} and ${pages.length - 3} more` : pages.join(', ');
const named = pages => `${pages.length > 1 ? 'pages' : 'page'} ${list(pages)}`;

// story says what the last request led to.
function story(f) {
  const transfers = f.transfers ?? [], evicted = f.evicted ?? [];
  const read = transfers.find(t => !t.write), writes = transfers.filter(t => t.write).map(t => t.pages);
  if (f.at === 0) return 'The pool is empty.';
  if (!f.op) return `The last flush wrote ${plural(writes.flat().length, 'dirty page')}${f.map ? ', and those of the tier to the disk' : ''}, in ${duration(f.took)}.`;
  if (!read) return `Hit: page ${f.page} is in the pool${f.op === 'w' ? ', and is dirty now' : ''}. No I/O.`;
  // Prefetching evicts further pages, but none that the miss had to write.
  const victim = evicted.find(page => writes.some(pages => pages.includes(page))) ?? evicted[0];
  const forVictim = f.waited ? writes.find(pages => pages.includes(victim)) : null, words = ['Miss.'];
  if (forVictim?.length > 1) words.push(`The victim, page ${victim}, was dirty: written with ${plural(forVictim.length - 1, 'other')} in one batch.`);
  else if (forVictim) words.push(`The victim, page ${victim}, was dirty: written alone.`);
  else if (f.waited) words.push(`Waited for the write of the victim, page ${victim}.`);
  else if (evicted.length) words.push(`The victim, page ${victim}, was clean: no write.`);
  else words.push('A frame was free.');
  words.push(`Read from the ${read.from_ssd ? 'SSD tier' : 'disk'}${read.pages.length > 1 ? `, prefetching ${named(read.pages.slice(1))}` : ''}.`);
  for (const pages of writes) if (pages !== forVictim) words.push(`Began to write ${plural(pages.length, 'page')} ahead of need.`);
  return `${words.join(' ')} Took ${duration(f.took)}.`;
}

// layout gives the largest cells with which the pool stays low enough to be seen whole.
function layout(width, frames) {
  const limit = Math.max(220, innerHeight * .36);
  for (let columns = 5; ; columns++) {
    const w = (width + GAP) / columns, numbered = w >= 30, h = numbered ? Math.min(w * .62, 44) : w, rows = Math.ceil(frames / columns);
    if (rows * h <= limit || w < 9) return {columns, w, h, rows, numbered};
  }
}

// Each page keeps its element while it is in the pool, so that it glides to its next place.
function drawPool(element, cells, f) {
  const {columns, w, h, rows, numbered} = layout(element.clientWidth, f.run.pool_pages), present = new Set(f.order);
  const digits = String(Math.max(...f.order, 0)).length;
  element.style.cssText = `height: ${rows * h - GAP}px; --width: ${w - GAP}px; --height: ${h - GAP}px; --size: ${numbered ? Math.min(w / Math.max(3.6, .85 * digits), 17) : 0}px`;
  for (const [page, cell] of cells) {
    if (!present.has(page)) cells.delete(page), cell.remove();
  }
  f.order.forEach((page, i) => {
    if (!cells.has(page)) cells.set(page, element.appendChild(html('span', {title: `page ${page}`}, String(page))));
    const cell = cells.get(page);
    cell.className = `page ${f.states[i]}${f.op && page === f.page ? ' asked' : ''}`;
    cell.style.transform = `translate(${i % columns * w}px, ${Math.floor(i / columns) * h}px)`;
  });
  element.ariaLabel = 'Next to be evicted: ' + (f.order.slice(0, 5).map((page, i) => `page ${page}, ${f.states[i] === 'd' ? 'dirty' : 'clean'}`).join('; ') || 'none');
}

const sides = [...$('sides').children].map((element, i) => {
  const tier = $('tiers').children[i], [occupancy, map] = [html('div'), html('div')];
  tier.lastElementChild.append(occupancy, map);
  return {find: name => element.querySelector('.' + name), cells: new Map(), title: tier.firstElementChild, occupancy, drawMap: temperatureMap(map)};
});

function drawSide({find, cells, title, occupancy, drawMap}, f) {
  const {run} = f, dirty = f.states.split('d').length - 1;
  find('name').textContent = run.label;
  find('census').textContent = `${fixed(dirty)} dirty, ${fixed(f.order.length - dirty)} clean` +
    (f.batch ? `; last write: ${plural(f.batch.length, 'page')}` : '');
  find('story').textContent = story(f);
  drawPool(find('pool'), cells, f);
  find('split').hidden = !run.name.startsWith('fd-buffer');
  if (!find('split').hidden) split(find('split'), run.pool_pages, run.clean_limit ?? 0);
  if (!f.map) return;
  title.replaceChildren(`SSD tier under ${run.label} `, html('span', {className: 'note'}, [run.ssd_mode, run.ssd_policy, 'state: ' + run.ssd_state].filter(Boolean).join(', ')));
  fill(occupancy, run.ssd_slots, run.ssd_cached_pages, f.map.cells.reduce((sum, cell) => sum + (cell.dirty ?? 0), 0));
  drawMap(f.map);
}

// A metric is its label, its path in the JSON of a replay, and when it applies.
const prefetches = run => run.prefetch !== 'off', tier = run => run.ssd_slots > 0;
const METRICS = [
  ['Hits', 'hits'], ['Misses', 'misses'], ['Disk read I/Os', 'disk.read_batches'], ['Pages read from the disk', 'disk.reads'],
  ['Disk write I/Os', 'disk.write_batches'], ['Pages written to the disk', 'disk.writes'],
  ["The pool's write batches", 'write_batches'], ['Misses that waited for a write', 'write_waits'],
  ['Pages prefetched', 'prefetches', prefetches], ['Prefetched and used', 'prefetches_used', prefetches],
  ['Pages read from the SSD', 'ssd_hits', tier], ['Pages written to the SSD', 'ssd_pages_written', tier],
];

function drawMetrics([a, b]) {
  const change = (x, y) => x === y ? 'same' : x ? (y > x ? '+' : '−') + percent(Math.abs(y - x), x) : 'from 0';
  const line = (label, id, [x, y], format, className = '') => row([label, format(x), format(y), change(x, y)], {id: 'metric-' + id, className});
  $('metrics').replaceChildren(head(['So far', a.label, b.label, 'Change']), html('tbody', {},
    METRICS.filter(([, , applies]) => !applies || applies(b)).map(([label, path]) =>
      line(label, path, [a, b].map(run => path.split('.').reduce((value, key) => value[key], run)), fixed)),
    line('Virtual time (ms)', 'seconds', [a.seconds, b.seconds], s => fixed(1000 * s, 2), 'strong')));
  $('speed-up').textContent = b.seconds ? `Speed-up with ACE${prefetches(b) ? ' and prefetching' : ''}: ${fixed(a.seconds / b.seconds, 2)}×` : '';
}

export function draw(frames) {
  const [f] = frames;
  $('request').textContent = f.at === 0 ? 'Press Play, or go to the next batch.'
    : f.op ? `Request ${fixed(f.at)}: ${f.op === 'w' ? 'write' : 'read'} page ${f.page}` : 'Finished: the dirty pages are flushed.';
  $('tiers').hidden = !f.map;
  frames.forEach((frame, i) => drawSide(sides[i], frame));
  drawMetrics(frames.map(frame => frame.run));
}
