/** What `unitrc graph` shows. The types are its JSON, which man/unitrc.8 describes; fields are only ever added. */
import { groupBy } from '../model/maps';
import type { Status } from '../model/state';
import { activationNotes, type ActivationReport } from './activation';
import { printable, type Paint } from './colour';
import { STATUS_HUES } from './status';

export interface GraphNode {
  name: string;
  kind: 'service' | 'virtual' | 'missing';
  state: Status | null;
  description: string;
  stopsWhenUnneeded?: boolean;
  activation?: ActivationReport;
}

/** `from` depends on `to`, whichever way the graph was walked. */
export interface GraphEdge {
  from: string;
  to: string;
  kind: 'need' | 'want' | 'use' | 'after' | 'provider' | 'conflict';
}

export interface Graph {
  roots: string[];
  nodes: GraphNode[];
  edges: GraphEdge[];
}

const LINKS: Record<GraphEdge['kind'], { down: string; up: string; line: string; arrow: string }> = {
  need: { down: 'needs', up: 'needed by', line: 'solid', arrow: '-->' },
  want: { down: 'wants', up: 'wanted by', line: 'dashed', arrow: '-.->' },
  use: { down: 'uses', up: 'used by', line: 'dashed', arrow: '-.->' },
  after: { down: 'after', up: 'before', line: 'dotted', arrow: '-.->' },
  provider: { down: 'provided by', up: 'provides', line: 'bold', arrow: '==>' },
  conflict: { down: 'conflicts with', up: 'conflicts with', line: 'dotted', arrow: '--x' },
};

/** A deeper branch goes on as a tree of its own, or a long chain would run off the screen. */
const DEEPEST = 16;

export function formatTree({ roots, nodes, edges }: Graph, reverse: boolean, paint: Paint): string[] {
  const branches = groupBy(edges, ({ from, to }) => (reverse ? to : from));
  const labels = new Map(
    nodes.map(({ name, kind, state, stopsWhenUnneeded, activation }) => {
      const hue = state ? STATUS_HUES[state] : kind === 'missing' ? 'red' : 'blue';
      const notes = activation ? activationNotes(activation).join('; ') : '';
      return [
        name,
        `${printable(name)} [${paint(hue, state ?? kind)}${stopsWhenUnneeded ? ', stops when unneeded' : ''}]${notes && ` ${paint('dim', notes)}`}`,
      ];
    }),
  );
  const lines: string[] = [];
  const drawn = new Set<string>();
  const queue = [...roots];
  const draw = (name: string, lead: string, stem: string, path: string[]): void => {
    const below = branches.get(name) ?? [];
    const isCut = below.length > 0 && path.length >= DEEPEST && !drawn.has(name);
    const isRepeat = below.length > 0 && drawn.has(name);
    const note = path.includes(name) ? 'a cycle' : isRepeat ? 'see above' : isCut ? 'see below' : undefined;
    lines.push(`${lead}${labels.get(name)}${note ? ` ${paint('dim', `(${note})`)}` : ''}`);
    if (isCut) queue.push(name);
    if (note) return;
    drawn.add(name);
    below.forEach(({ from, to, kind }, at) => {
      const [fork, rest] = at === below.length - 1 ? ['└─', '   '] : ['├─', '│  '];
      const verb = paint('dim', LINKS[kind][reverse ? 'up' : 'down']);
      // What a rival depends on is no part of this tree.
      if (kind === 'conflict') lines.push(`${stem}${fork} ${verb} ${labels.get(reverse ? from : to)}`);
      else draw(reverse ? from : to, `${stem}${fork} ${verb} `, stem + rest, [...path, name]);
    });
  };
  for (const root of queue) draw(root, '', '', []);
  return lines;
}

function fillOf({ kind, state }: GraphNode): string {
  if (kind === 'virtual') return '#ffffff';
  if (state === 'started' || state === 'stopped') return state === 'started' ? '#c8ecd0' : '#e6e6e6';
  return state === null || ['crashed', 'failed', 'unsupervised'].includes(state) ? '#f8c9c4' : '#fdeeb3';
}

const captionOf = ({ kind, state, activation }: GraphNode, escape: (text: string) => string): string =>
  [state ?? kind, ...(activation ? activationNotes(activation).map(escape) : [])].join(', ');

export function formatDot({ nodes, edges }: Graph): string[] {
  // Graphviz reads HTML's entities in a plain label too.
  const escape = (text: string): string => printable(text).replace(/["\\]/g, '\\$&').replaceAll('&', '&amp;');
  return [
    'digraph services {',
    '  rankdir=LR;',
    '  node [shape=box, style="rounded,filled", fontname="sans-serif", fontsize=11];',
    '  edge [fontname="sans-serif", fontsize=9, color="#555555"];',
    ...nodes.map((node) => {
      const shape = node.kind === 'virtual' ? ', shape=ellipse' : '';
      return `  "${escape(node.name)}" [label="${escape(node.name)}\\n${captionOf(node, escape)}", fillcolor="${fillOf(node)}"${shape}];`;
    }),
    ...edges.map(
      ({ from, to, kind }) =>
        `  "${escape(from)}" -> "${escape(to)}" [label="${LINKS[kind].down}", style=${LINKS[kind].line}];`,
    ),
    '}',
  ];
}

export function formatMermaid({ nodes, edges }: Graph): string[] {
  const ids = new Map(nodes.map(({ name }, at) => [name, `n${at}`]));
  const escape = (text: string): string =>
    printable(text).replace(/[^\p{L}\p{N}.-]|(?<![\p{L}\p{N}])[.-]/gu, (mark, at: number, all: string) =>
      mark === '_' && /^[^\W_]_[^\W_]$/.test(all.slice(at - 1, at + 2)) ? mark : `#${mark.codePointAt(0)};`,
    );
  return [
    'flowchart LR',
    ...nodes.flatMap((node) => {
      const label = `"${escape(node.name)} (${captionOf(node, escape)})"`;
      return [
        `  ${ids.get(node.name)}${node.kind === 'virtual' ? `([${label}])` : `[${label}]`}`,
        `  style ${ids.get(node.name)} fill:${fillOf(node)},color:#000`,
      ];
    }),
    ...edges.map(({ from, to, kind }) => `  ${ids.get(from)} ${LINKS[kind].arrow}|${LINKS[kind].down}| ${ids.get(to)}`),
  ];
}
