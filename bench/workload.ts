/** The services that every contender is given. */
import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

export type Kind =
  'one-shots' | 'daemons' | 'supervised' | 'unitscripts' | 'unitscripts with a user' | 'strict unitscripts' | 'sleeps';

export interface Node {
  name: string;
  needs: string[];
  /** More lines of depend(). */
  declares?: string[];
  /** For `sleeps`. */
  seconds: number;
}

const LAYERS = 10;
/** Tells the workload's processes from any other sleep. */
export const DAEMON = ['/bin/sleep', '86417'];
export const RUN_SCRIPT = `#!/bin/sh\nexec ${DAEMON.join(' ')}\n`;

/** Ten layers, each service needing up to two of the layer below. The same for every run. */
export function layeredGraph(count: number): Node[] {
  let seed = 1;
  const random = (below: number): number => (seed = (seed * 48_271) % 2_147_483_647) % below;
  const width = count / LAYERS;
  return Array.from({ length: count }, (_, index) => {
    const layer = Math.floor(index / width);
    const needs = layer === 0 ? [] : [0, 1].map(() => `s${(layer - 1) * width + random(width)}`);
    return { name: `s${index}`, needs: [...new Set(needs)], seconds: (1 + random(8)) / 10 };
  });
}

export function chain(count: number): Node[] {
  return Array.from({ length: count }, (_, index) => ({
    name: `s${index}`,
    needs: index ? [`s${index - 1}`] : [],
    seconds: 0,
  }));
}

/** Half of the services provide one name, and the other half need it. */
export function oneName(count: number): Node[] {
  return Array.from({ length: count }, (_, index) => ({
    name: `s${index}`,
    needs: index % 2 ? ['net'] : [],
    declares: index % 2 ? [] : ['provide net'],
    seconds: 0,
  }));
}

/** The layers, with a service that is `before *` and yet needs one that is `after *`. All lie on that loop. */
export function oneLoop(count: number): Node[] {
  const [first, last] = ['s3', 's5'];
  return layeredGraph(count).map((node) => {
    if (node.name === first) return { ...node, needs: [last], declares: ['before *'] };
    return node.name === last ? { ...node, declares: ['after *'] } : node;
  });
}

export function longestChainSeconds(graph: Node[]): number {
  const ends = new Map<string, number>();
  for (const { name, needs, seconds } of graph)
    ends.set(name, seconds + Math.max(0, ...needs.map((need) => ends.get(need) ?? 0)));
  return Math.max(...ends.values());
}

export function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode: 0o755 });
}

function scriptOf(kind: Kind, { needs, declares = [], seconds }: Node): string {
  const unit = `#!/usr/bin/env unitscript\nneed: [${needs.join(', ')}]\nsupervise: yes\ncommand: ${DAEMON.join(' ')}\n`;
  if (kind === 'unitscripts') return unit;
  if (kind === 'unitscripts with a user') return `${unit}user: nobody\n`;
  if (kind === 'strict unitscripts') return `${unit}sandbox: strict\n`;
  const command = `command=${DAEMON[0]}\ncommand_args=${DAEMON[1]}`;
  const bodies = {
    'one-shots':
      'start() { ebegin "Starting $RC_SVCNAME"; eend 0; }\nstop() { ebegin "Stopping $RC_SVCNAME"; eend 0; }',
    daemons: `${command}\ncommand_background=yes\npidfile=/run/$RC_SVCNAME.pid`,
    supervised: `${command}\nsupervisor=supervise-daemon`,
    sleeps: `start() { sleep ${seconds}; }\nstop() { :; }`,
  };
  const depend = [needs.length ? `need ${needs.join(' ')}` : ':', ...declares].join('; ');
  return `#!/sbin/openrc-run\ndepend() { ${depend}; }\n${bodies[kind]}\n`;
}

/** Replaces the services in /etc. Only ever inside a throwaway. */
export function layOutServices(kind: Kind, graph: Node[], settings = 'rc_parallel=YES'): void {
  for (const folder of ['init.d', 'conf.d', 'runlevels', 'rc.conf.d'])
    rmSync(`/etc/${folder}`, { recursive: true, force: true });
  for (const folder of [
    'conf.d',
    ...['sysinit', 'boot', 'default', 'shutdown', 'empty'].map((name) => `runlevels/${name}`),
  ])
    mkdirSync(`/etc/${folder}`, { recursive: true });
  rmSync('/.dockerenv', { force: true });
  write('/etc/rc.conf', `${settings}\n`);
  write('/run/openrc/softlevel', '');
  for (const node of graph) {
    write(`/etc/init.d/${node.name}`, scriptOf(kind, node));
    symlinkSync(`/etc/init.d/${node.name}`, `/etc/runlevels/default/${node.name}`);
  }
}
