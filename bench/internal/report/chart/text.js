// Elements, numbers and the measuring of text.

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
