/** Filters in the real kernel. None of these sandboxes has a mount or a namespace. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { it } from 'node:test';
import { spawn } from '../../src/system/spawn';
import { Project } from '../support/project';
import { needs } from '../support/requirements';

const NO_CORE = [{ name: 'core', soft: '0', hard: '0' }];
const launch = (argv, sandbox, rest) => spawn({ program: argv[0], argv, env: {}, limits: NO_CORE, sandbox, ...rest });
const statusOf = async (...args) => (await (await launch(...args)).exited()).status;

it('reports a failed exec under a filter that allows no report', async () => {
  for (const systemCallErrorNumber of [undefined, 'EPERM']) {
    const sandbox = { systemCallFilter: [{ names: ['read'] }], systemCallErrorNumber };
    await assert.rejects(launch(['/nowhere'], sandbox), /cannot run \/nowhere: No such file/);
  }
});

it("makes the executor's own calls before the filter", async (test) => {
  const project = new Project(test);
  const names = ['@privileged', '@resources', '@signal', 'prctl', 'getppid', 'dup2', 'dup3', 'chdir', 'umask'];
  const rest = { diesWithParent: true, umask: 0o77, channels: { 1: { kind: 'file', path: project.path('out') } } };
  assert.equal(await statusOf(['/bin/echo', 'ran'], { systemCallFilter: [{ denies: true, names }] }, rest), 0);
  assert.equal(project.read('out'), 'ran\n');
});

it('leaves SIGHUP as an unfiltered program has it', async () => {
  const hangUp = ['/bin/sh', '-c', 'kill -HUP $$'];
  assert.equal(await statusOf(hangUp, { lockPersonality: true }), 129);
  assert.equal(await statusOf(hangUp, { lockPersonality: true }, { ignoresSighup: true }), 0);
});

const onX64 = process.arch === 'x64' ? needs('cc') : { skip: 'needs x64' };

it('holds for the 32-bit and x32 calls of a 64-bit program', onX64, async (test) => {
  const probe = new Project(test).path('probe');
  execFileSync('cc', ['-no-pie', '-o', probe, `${__dirname}/filter-probe.c`]);
  // A kernel without 32-bit calls answers them with SIGSEGV, before any filter.
  const has32Bits = (await statusOf([probe, 'x86'])) === 0;
  const ways = has32Bits ? ['native', 'x32', 'x86', 'socketcall'] : ['native', 'x32'];
  const outcomes = async (sandbox) => new Set(await Promise.all(ways.map((way) => statusOf([probe, way], sandbox))));
  assert.deepEqual(await outcomes({ restrictAddressFamilies: { names: ['AF_UNIX'] } }), new Set([97]));
  assert.deepEqual(await outcomes({ systemCallFilter: [{ denies: true, names: ['socket:EUCLEAN'] }] }), new Set([117]));
  for (const way of ways)
    assert.equal(await statusOf([probe, way], { systemCallArchitectures: ['native'] }), way === 'native' ? 0 : 159);
});
