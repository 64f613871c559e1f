// Polls a server's sample. The history is this page's own, so it begins when the page opens.
import {$, html, fixed, percent, plural, warn, get, row, head, fill, split, temperatureMap} from './common.js';

const KEPT = 300, PAGE = 8192;
const drawMap = temperatureMap($('map')), figures = new Map();
let samples = [], opened = null, paused = false;

const mebibytes = pages => `${fixed(pages * PAGE / 2 ** 20, 1)} MiB`;
const facts = (id, pairs) => $(id).replaceChildren(...pairs.flatMap(([name, text]) => [html('dt', {}, name), html('dd', {}, text)]));
const ratio = (part, rest) => 100 * part / (part + rest);
const hasTier = s => s.metrics.Ssd_slots > 0, splits = s => s.policy.startsWith('fd-buffer');

// A series is a function of the counters' rates and of the sample. Where it gives no number, there is no point.
const CHARTS = [
  {id: 'hit-ratios', title: 'Hit ratios', y: {label: 'Hits', unit: '%'}, series: [
    ['Pool', rate => ratio(rate('Pool_hits'), rate('Pool_misses'))],
    ["SSD tier, of the pool's misses", rate => ratio(rate('Ssd_hits'), rate('Ssd_misses')), hasTier]]},
  {id: 'io', title: 'Pages read and written', y: {label: 'Rate', unit: 'pages/s'}, series: [
    ['Disk reads', rate => rate('Disk_read_bytes') / PAGE], ['Disk writes', rate => rate('Disk_written_bytes') / PAGE],
    ['SSD reads', rate => rate('Ssd_read_bytes') / PAGE, hasTier], ['SSD writes', rate => rate('Ssd_written_bytes') / PAGE, hasTier]]},
  {id: 'batches', title: 'Write batches, of evictions and checkpoints', y: {label: 'Batch', unit: 'pages'}, series: [
    ['Mean size', rate => rate('Pool_pages_written') / rate('Pool_write_batches')], ["ACE's size", (_, m) => m.Pool_ace_batch]]},
  {id: 'dirty', title: 'Dirty pages', y: {label: 'Dirty', unit: '% of capacity'}, series: [
    ['Pool', (_, m) => 100 * m.Pool_dirty_pages / m.Pool_frames],
    ["FD-Buffer's target for the dirty pool", (_, m) => 100 - 100 * m.Pool_clean_limit / m.Pool_frames, splits],
    ['SSD tier', (_, m) => 100 * m.Ssd_dirty_pages / m.Ssd_slots, hasTier]]},
];

function drawCharts(last) {
  const method = {setup: `A pool of ${mebibytes(last.metrics.Pool_frames)} under ${last.policy}.`, devices: last.devices, repeats: 'one sample at each point', command: 'SHOW STATUS'};
  const points = value => samples.slice(1).flatMap((now, i) => {
    const y = value(name => (now.metrics[name] - samples[i].metrics[name]) / (now.seconds - samples[i].seconds), now.metrics);
    return Number.isFinite(y) ? [{x: +(now.seconds - opened).toFixed(1), samples: [y]}] : [];
  });
  for (const {series, ...rest} of CHARTS) {
    const chart = {
      ...rest, kind: 'lines', x: {label: 'Time since the page opened', unit: 's'}, method,
      series: series.filter(([, , applies]) => !applies || applies(last)).map(([name, value]) => ({name, points: points(value)})),
    };
    if (figures.has(chart.id)) figures.get(chart.id).update(chart);
    else figures.set(chart.id, tacet.chart($('charts').appendChild(html('div', {id: chart.id})), chart));
  }
}

function draw(s) {
  const m = s.metrics, tier = hasTier(s);
  $('status').textContent = `Up for ${plural(m.Uptime, 'second')}. ${s.devices}`;
  fill($('pool-bar'), m.Pool_frames, m.Pool_cached_pages, m.Pool_dirty_pages);
  if (splits(s)) split($('split'), m.Pool_frames, m.Pool_clean_limit);
  facts('pool-facts', [
    ['Size', `${plural(m.Pool_frames, 'page')}, ${mebibytes(m.Pool_frames)}`], ['Policy', s.policy + (splits(s) ? '; the second bar is its split' : '')],
    ['Hits', `${percent(m.Pool_hits, m.Pool_hits + m.Pool_misses)} of ${plural(m.Pool_hits + m.Pool_misses, 'request')}`],
    ['ACE', m.Pool_ace_batch > 1 ? `batches of up to ${plural(m.Pool_ace_batch, 'page')}` : 'off'],
    ['Written', `${plural(m.Pool_pages_written, 'page')} in ${plural(m.Pool_write_batches, 'write')}; misses waited ${plural(m.Pool_write_waits, 'time')}`]]);

  $('tier-bar').hidden = $('where').hidden = !tier;
  fill($('tier-bar'), m.Ssd_slots, m.Ssd_cached_pages, m.Ssd_dirty_pages);
  facts('tier-facts', [['State', s.tier_state], ...!tier ? [] : [
    ['Size', `${plural(m.Ssd_slots, 'page')}, ${mebibytes(m.Ssd_slots)}`], ['Setup', s.tier_setup],
    ['Hits', `${percent(m.Ssd_hits, m.Ssd_hits + m.Ssd_misses)} of ${plural(m.Ssd_hits + m.Ssd_misses, 'read')}`],
    ['Written', `${plural(m.Ssd_admissions + m.Ssd_refreshes + m.Ssd_absorbed, 'page')}; ${fixed(m.Ssd_destaged)} moved on to the disk`]]]);
  if (tier) drawMap(s.map);

  const line = (name, {pages, pooled = 0, pooled_dirty = 0, cached = 0, dirty = 0}) => row([
    name, fixed(pages), fixed(pooled), percent(pooled, pages), fixed(pooled_dirty), ...tier ? [fixed(cached), percent(cached, pages), fixed(dirty)] : []]);
  $('tables').replaceChildren(head(['Table', 'Pages', 'In the pool', 'Share', 'Dirty', ...tier ? ['On the SSD', 'Share', 'Dirty'] : []]),
    html('tbody', {}, s.tables.map(t => line(`${t.database}.${t.name}`, t)), s.rest.pages ? line('All others', s.rest) : []));
  if (samples.length > 1) drawCharts(s);
}

async function poll() {
  const s = await get('sample', AbortSignal.timeout(30e3)), last = samples.at(-1);
  if (s.seconds === last?.seconds) return;
  if (last && (s.seconds < last.seconds || s.metrics.Uptime < last.metrics.Uptime)) samples = []; // a restart
  opened ??= s.seconds;
  samples = [...samples.slice(-KEPT), {seconds: s.seconds, metrics: s.metrics}];
  return s;
}

$('pause').onclick = () => $('pause').textContent = (paused = !paused) ? 'Resume' : 'Pause';

for (;;) {
  if (!paused && !document.hidden) {
    await poll().then(s => {
      warn('');
      if (s && !paused) draw(s);
    }, error => warn(`The server does not answer (${error.message}). These are its last figures.`));
  }
  await new Promise(done => setTimeout(done, 1000));
}
