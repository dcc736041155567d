/** Stands in for /proc, the cgroups and signals for the length of one test. No real process is read or signalled. */
import fs from 'node:fs';
import { native } from '../../../src/system/native';

const DEFAULTS = { parent: 1, startTime: 100, argv: ['/bin/daemon'], env: {}, uid: 0, state: 'S', cpuTicks: 0 };

export class FakeProc {
  processes = new Map();
  signals = [];
  hasCgroups = false;
  ticks = 10_000;
  /** A path whose reading fails with EIO. */
  failing = '';

  constructor({ mock }) {
    const { readFile, linkTarget, stamp } = native;
    const { readdirSync } = fs;
    const isFake = (path) => /^\/(proc|sys)(\/|$)/.test(path);
    mock.method(native, 'readFile', (path, buffer) => {
      if (!isFake(path)) return readFile(path, buffer);
      if (path === this.failing) return -5;
      const text = this.read(path);
      return text === undefined ? -native.ENOENT : buffer.write(text);
    });
    mock.method(native, 'stamp', (path) => {
      if (!isFake(path)) return stamp(path);
      const isFolder = path === '/proc' || this.read(`${path}/cgroup.procs`) !== undefined;
      return isFolder || this.read(path) !== undefined ? stamp('/') : -native.ENOENT;
    });
    mock.method(native, 'linkTarget', (folder, path) => {
      if (!isFake(path)) return linkTarget(folder, path);
      if (path.endsWith('/ns/pid')) return 'pid:[1]';
      return this.processes.get(Number(path.split('/')[2]))?.argv[0] ?? -native.ENOENT;
    });
    mock.method(fs, 'readdirSync', (path, options) => {
      if (!isFake(path)) return readdirSync(path, options);
      return path === '/proc' ? [...this.processes.keys()].map(String) : [];
    });
    mock.method(native, 'groupOf', (pid) => this.processes.get(pid)?.group ?? -native.ESRCH);
    mock.method(native, 'sinceBoot', () => this.ticks * 10);
    // As on a kernel without them.
    mock.method(native, 'pidfdOf', () => -38);
    mock.method(native, 'signalPid', (target, signal) => {
      const found = [...this.processes.values()].filter(({ pid, group }) => pid === target || group === -target);
      if (signal !== 0) this.signals.push(...found.map(({ pid }) => [pid, signal]));
      return found.length > 0 ? 0 : -native.ESRCH;
    });
    this.add(1, { parent: 0, startTime: 1, argv: ['/sbin/init'] });
  }

  /** It leads a session unless it is given one. */
  add(pid, fields = {}) {
    const session = fields.session ?? pid;
    const process = { ...DEFAULTS, pid, session, group: session, ...fields };
    this.processes.set(pid, process);
    return { pid, startTime: process.startTime };
  }

  exit(pid, reaper = 1) {
    this.processes.delete(pid);
    for (const each of this.processes.values()) if (each.parent === pid) each.parent = reaper;
  }

  read(path) {
    const pidsWhere = (test) => [...this.processes.values()].filter(test).map(({ pid }) => pid);
    const service = /^\/sys\/fs\/cgroup\/openrc\.([^/]+)\/cgroup\.procs$/.exec(path)?.[1];
    if (service) return this.hasCgroups ? pidsWhere(({ cgroup }) => cgroup === service).join('\n') : undefined;
    const [, pid, file] = /^\/proc\/(\d+)\/(?:task\/\d+\/)?(\w+)$/.exec(path) ?? [];
    const process = this.processes.get(Number(pid));
    if (!process) return undefined;
    const { state, parent, group, session, cpuTicks, startTime, argv, env, uid, cgroup, locks } = process;
    const stat = Object.assign(Array(50).fill(0), [state, parent, group, session], { 11: cpuTicks, 19: startTime });
    const list = (words) => words.map((word) => `${word}\0`).join('');
    return {
      stat: `${pid} (${argv[0].split('/').at(-1)}) ${stat.join(' ')}`,
      cmdline: list(argv),
      environ: list(Object.entries(env).map((entry) => entry.join('='))),
      status: `Uid:\t${uid}\t${uid}\t${uid}\t${uid}\n`,
      cgroup: cgroup ? `0::/openrc.${cgroup}\n` : '0::/\n',
      limits: `Max file locks            ${locks ?? 'unlimited'}            unlimited            locks\n`,
      children: pidsWhere((each) => each.parent === process.pid).join(' '),
    }[file];
  }
}
