// Panels A, B and E. The server computes every frame; this file asks for them and keeps the time.
import {$, html, fixed, warn, get} from './common.js';
import {draw} from './pools.js';

const form = $('inputs'), inputs = [...form.querySelectorAll('[name]')];
const CHUNK = 48, SHORTEST_TICK = 50;

// run is the setup on show, or null while the inputs are wrong.
let run = null, loading = new AbortController(), asked = null;
let target = 0, shown = null, seeking = false, playing = null;

// A: inputs.

function setInputs(query) {
  for (const [name, value] of new URLSearchParams(query)) {
    const input = inputs.find(i => i.name === name);
    // A choice that does not exist stays in view, beside the server's message.
    if (input?.options && ![...input.options].some(o => o.value === value)) input.append(html('option', {}, value));
    if (input) input.value = value;
  }
}

const restoreDefaults = () => inputs.forEach(input => input.value = input.dataset.initial);

// setupQuery hides the inputs that do not apply, and lists the others that differ from their defaults.
function setupQuery() {
  const query = new URLSearchParams();
  for (const input of inputs) {
    const [, name, not, value] = /^(.+?)(!?)=(.+)$/.exec(input.parentNode.dataset.when) ?? [];
    input.parentNode.hidden = !!name && (form.elements[name].value === value) === !!not;
    if (!input.parentNode.hidden && input.value !== input.dataset.initial) query.set(input.name, input.value);
  }
  for (const button of form.querySelectorAll('[data-query]')) {
    button.ariaPressed = [...new URLSearchParams(button.dataset.query)].every(([name, value]) => form.elements[name].value === value);
  }
  return query.toString();
}

function showProblems(problems = {}) {
  const all = [];
  for (const input of inputs) {
    const problem = problems[input.name] ?? '';
    $('problem-' + input.name).textContent = problem;
    input.ariaInvalid = !!problem;
    if (problem) input.closest('details').open = true, all.push(`${input.labels[0].textContent}: ${problem}`);
  }
  warn([problems[''] ?? [], all].flat().join(' '));
}

async function ask(path, query, signal) {
  const answer = await get(`${path}?${query}`, signal);
  if (answer.problems) throw answer;
  return answer;
}

function fail(error) {
  if (error.name === 'AbortError') return;
  pause();
  showProblems(error.problems ?? {'': `The explorer does not answer (${error.message}). Is "tacet explore" still running?`});
}

// load keeps the position, so that two setups can be compared at the same request.
async function load(query = setupQuery()) {
  if (query === asked) return;
  loading.abort();
  const {signal} = loading = new AbortController();
  asked = query;
  resetExperiments();
  try {
    const outline = await ask('outline', query, signal);
    if (run && target > run.requests) target = Infinity;
    run = {...outline, query, signal, frames: new Map()};
  } catch (error) {
    if (signal.aborted) return;
    [run, asked] = [null, null];
    fail(error);
  }
  $('stage').classList.toggle('stale', !run);
  for (const control of document.querySelectorAll('#controls :is(button, input), #run')) control.disabled = !run;
  if (!run) return;
  showProblems();
  $('scrub').max = run.requests + 1;
  $('devices').textContent = run.devices;
  await seek(target);
}

form.onchange = () => load();
form.onsubmit = e => e.preventDefault();
form.onclick = e => {
  if (e.target.dataset.query) setInputs(e.target.dataset.query);
  else if (e.target === $('defaults')) restoreDefaults(), target = 0, asked = null;
  else return;
  load();
};

// B: controls.

// framesAt fetches, along with a position, those that steps of the stride will want next.
async function framesAt({query, signal, frames}, at, stride) {
  if (!frames.has(at)) {
    const first = stride < 0 ? Math.max(at - CHUNK + 1, 0) : at;
    const [classic, ace] = await ask('frames', `${query}&at=${first}&stride=${Math.abs(stride) || 1}&count=${stride ? CHUNK : 1}`, signal);
    if (frames.size > 4 * CHUNK) frames.clear();
    classic.forEach((frame, i) => frames.set(frame.at, [frame, ace[i]]));
  }
  return frames.get(at);
}

// seek has one request under way at a time, and then goes to the latest target, so a dragged bar is followed.
async function seek(to, stride = 0) {
  if (!run) return;
  $('scrub').value = target = Math.max(0, Math.min(to, run.requests + 1));
  if (seeking) return;
  seeking = true;
  while (run && (shown?.run !== run || shown.at !== target)) {
    const wanted = {run, at: target};
    try {
      show({...wanted, frames: await framesAt(run, target, stride)});
    } catch (error) {
      fail(error);
      if (run === wanted.run) break;
    }
  }
  seeking = false;
  settle();
}

let splitChart = null, splitDrawn = 0;

function show(next) {
  const {run, at, frames} = shown = next, over = at > run.requests;
  draw(frames);
  warn('');
  $('position').textContent = $('scrub').ariaValueText = over ? 'finished' : `${fixed(at)} of ${fixed(run.requests)}`;
  const command = run.command + (over || at === 0 ? '' : ` --stop-after ${at}`);
  $('command').replaceChildren(...command.split(/ (?=--|\|)/).flatMap(flag => [' ', html('span', {}, flag)]).slice(1)); // lines break between flags
  $('which').textContent = at ? 'the same figures' : 'the figures at the finish';
  $('batch').ariaDisabled = !run.batches.some(b => b > at);
  Object.assign($('stage').dataset, {at, query: run.query});
}

// settle does what is too slow for every frame: the chart, and the address, whose changes browsers ration.
function settle() {
  if (!run || shown?.run !== run || playing && performance.now() - splitDrawn < 500) return;
  splitDrawn = performance.now();
  if (run.split) {
    const chart = {...run.split, marks: [{label: 'now', value: Math.min(shown.at, run.requests), vertical: true}]};
    splitChart ? splitChart.update(chart) : splitChart = tacet.chart($('split'), chart);
  } else {
    splitChart = splitChart?.dispose();
  }
  clearTimeout(settle.timer);
  settle.timer = setTimeout(() => history.replaceState(null, '', link()), 350);
}

const link = () => location.origin + location.pathname + `?${[shown.run.query, shown.at && `at=${shown.at}`].filter(Boolean).join('&')}`.replace(/^\?$/, '');

function setPlaying(token) {
  playing = token;
  $('play').textContent = token ? 'Pause' : 'Play';
  $('animation').style.setProperty('--glide', '.25s');
  // A screen reader hears each step, but not the stream.
  for (const node of document.querySelectorAll('#request, .story')) node.ariaLive = token ? 'off' : 'polite';
}

function pause() {
  if (playing) setPlaying(null), settle();
}

async function play() {
  const token = {};
  setPlaying(token);
  if (target > run.requests) await seek(0);
  while (playing === token && run && target <= run.requests) {
    const speed = $('speed').value, tick = Math.max(1000 / speed, SHORTEST_TICK), stride = Math.round(speed * tick / 1000);
    $('animation').style.setProperty('--glide', stride > 1 ? '0s' : `${Math.min(tick * .7, 500)}ms`);
    await Promise.all([seeking || seek(target + stride, stride), new Promise(done => setTimeout(done, tick))]);
  }
  if (playing === token) pause();
}

const jump = (to, stride) => { pause(); seek(to, stride); };
const changeSpeed = by => $('speed').selectedIndex = Math.max(0, Math.min($('speed').selectedIndex + by, $('speed').length - 1));
const actions = {
  play: () => playing ? pause() : play(), start: () => jump(0), finish: () => jump(Infinity),
  back: () => jump(target - 1, -1), step: () => jump(target + 1, 1),
  batch: () => jump(run.batches.find(at => at > target) ?? target),
};
for (const [id, action] of Object.entries(actions)) $(id).onclick = action;
$('scrub').oninput = e => jump(e.target.valueAsNumber);

const keys = new Map(Object.entries({
  k: actions.play, ' ': actions.play, arrowleft: actions.back, j: actions.back, arrowright: actions.step, l: actions.step,
  b: actions.batch, 0: actions.start, f: actions.finish, '+': () => changeSpeed(1), '=': () => changeSpeed(1), '-': () => changeSpeed(-1),
}));
document.onkeydown = e => {
  const action = keys.get(e.key?.toLowerCase()), isOwn = e.target.closest(e.key === ' ' ? 'input, select, button, summary, .scroll' : 'input:not(#scrub), select');
  if (!run || !action || isOwn || e.defaultPrevented || e.ctrlKey || e.metaKey || e.altKey) return;
  e.preventDefault();
  action();
};

for (const [id, text] of Object.entries({'copy-command': () => $('command').textContent, 'copy-link': link})) {
  $(id).onclick = () => shown && navigator.clipboard.writeText(text()).then(() => 'Copied.', () => 'The browser does not allow copying.').then(said => {
    $('copied').textContent = said;
    setTimeout(() => $('copied').textContent = '', 3000);
  });
}
addEventListener('resize', () => shown && draw(shown.frames));

// E: experiments.

let experiment = null, results = [], figures = [];

function drawExperiments() {
  const count = +$('shown').value, chosen = form.elements.policy.selectedIndex;
  figures.forEach(figure => figure.dispose());
  // The series are pairs, in the order of the policies' menu.
  figures = results.map(chart => tacet.chart($(chart.id), {...chart, series: chart.series.filter((_, i) => count ? i >> 1 < count : i >> 1 === chosen)}));
}

function resetExperiments(charts = [], message = 'Runs every policy and its ACE twin on the inputs, varying the share of reads and the size of the pool.') {
  experiment?.abort();
  [experiment, results] = [null, charts];
  $('run').textContent = 'Run experiments';
  $('progress').textContent = message;
  drawExperiments();
}

$('shown').onchange = drawExperiments;
$('run').onclick = async () => {
  if (experiment) return resetExperiments();
  const {signal} = experiment = new AbortController();
  $('run').textContent = 'Cancel';
  $('progress').textContent = 'Replaying every policy and its twin at each point…';
  try {
    resetExperiments(await ask('experiments', asked, signal), 'Lower is better. Dashed lines are the ACE twins. Hover to read the values, and drag to zoom.');
  } catch (error) {
    if (!signal.aborted) resetExperiments([], error.problems ? Object.values(error.problems).join(' ') : `The explorer does not answer (${error.message}).`);
  }
};

const given = new URLSearchParams(location.search);
target = Math.trunc(given.get('at')) || 0;
given.delete('at');
restoreDefaults();
setInputs(given);
setPlaying(null);
if (!matchMedia('(min-width: 64rem)').matches) form.querySelectorAll('details').forEach(group => group.open = false);
// Names that are no inputs go along, for the server to refuse.
load([setupQuery(), new URLSearchParams([...given].filter(([name]) => !inputs.some(i => i.name === name))).toString()].filter(Boolean).join('&'));
