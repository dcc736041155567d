/**
 * Debian's systemd is the judge of what a sandbox setting means. One probe runs under it, and under the converted
 * unit, and the two must report the same. Each manager runs once, in a throwaway, for all of the units.
 */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { convertUnit } from '../../src/convert';
import { systemRoot } from '../../src/roots/root';
import { baseFolders } from '../../src/runners/unit/directories';
import { CHECKOUT, needsThrowaway } from '../support/requirements';
import { run } from '../support/run';
import { installedTree } from '../support/throwaway';
import { BASELINES, CONFINING, FAILING, FREE, STRICTER } from './settings';

const SYSTEMD = '/lib/systemd/systemd';
const MANAGER = {
  isSystem: true,
  user: { name: 'root', uid: 0, gid: 0, home: '/root', shell: '/bin/sh' },
  folders: baseFolders(systemRoot()),
};

const UNITS = [...Object.values(BASELINES), ...CONFINING, ...FREE, ...FAILING];
const nameOf = (settings) => `probe${UNITS.indexOf(settings)}`;

/** systemd sees only our units, so it runs none of the machine's. `container` keeps it from the clock and the kernel. */
const BOOT_SYSTEMD = `exec env container=throwaway SYSTEMD_UNIT_PATH=/t/units SYSTEMD_GENERATOR_PATH=/t/none \
  SYSTEMD_ENVIRONMENT_GENERATOR_PATH=/t/none ${SYSTEMD} --unit=last.service --log-target=null`;

const RUN_UNITRC = `. ${CHECKOUT}/test/support/helpers.sh
  cp /t/converted/* /etc/init.d/; enable default $(ls /t/converted); echo rc_parallel=YES >/etc/rc.conf; openrc default`;

const scratch = mkdtempSync(join(tmpdir(), 'unitrc-oracle-'));
after(() => rmSync(scratch, { recursive: true }));

function write(path, text, mode = 0o644) {
  mkdirSync(dirname(`${scratch}/${path}`), { recursive: true });
  writeFileSync(`${scratch}/${path}`, text);
  chmodSync(`${scratch}/${path}`, mode);
}

function writeUnits() {
  for (const settings of UNITS) {
    const name = nameOf(settings);
    const lines = ['Type=oneshot', 'ExecStart=/t/probe', `StandardOutput=append:/out/${name}`, ...settings.split('; ')];
    write(`layer/t/units/${name}.service`, `[Service]\n${lines.join('\n')}\n`);
    const { unitscript } = convertUnit(`${scratch}/layer/t/units/${name}.service`, MANAGER);
    write(`layer/t/converted/${name}`, unitscript, 0o755);
  }
  const all = UNITS.map((settings) => `${nameOf(settings)}.service`).join(' ');
  const last = `Wants=${all}\nAfter=${all}\nSuccessAction=exit-force\nFailureAction=exit-force`;
  write('layer/t/units/last.service', `[Unit]\n${last}\n[Service]\nExecStart=/bin/true\nStandardOutput=null\n`);
  for (const target of ['sysinit', 'basic']) write(`layer/t/units/${target}.target`, '[Unit]\nDescription=Nothing\n');
}

/** Returns what the manager printed. */
async function runAll(manager, options, command) {
  for (const settings of UNITS) write(`${manager}/${nameOf(settings)}`, '', 0o666);
  const layers = ['--layer', `${scratch}/layer`, '--out', `${scratch}/${manager}`];
  const shell = ['bash', '-c', `. ${__dirname}/probe-files.sh; ${command}`];
  const throwaway = [`${CHECKOUT}/test/throwaway`, ...layers, ...options, '--', ...shell];
  return (await run('timeout', ['-k', '2', '400', ...throwaway])).output;
}

function reportOf(manager, settings) {
  const lines = readFileSync(`${scratch}/${manager}/${nameOf(settings)}`, 'utf8').split('\n');
  return Object.fromEntries(lines.filter(Boolean).map((line) => line.split(/:\s/)));
}

describe('a converted unit may do what it may under systemd', needsThrowaway(SYSTEMD, 'cc'), () => {
  let output;

  before(async () => {
    writeUnits();
    execFileSync('cc', ['-o', `${scratch}/layer/t/probe`, `${__dirname}/probe.c`]);
    await runAll('systemd', ['--as-init'], BOOT_SYSTEMD);
    output = await runAll('unitrc', ['--layer', installedTree()], RUN_UNITRC);
  });

  function assertSame(settings) {
    const [theirs, ours] = ['systemd', 'unitrc'].map((manager) => reportOf(manager, settings));
    const messages = output.split('\n').filter((line) => new RegExp(`\\b${nameOf(settings)}\\b`).test(line));
    assert.equal(theirs.finished, 'yes', 'the probe did not finish under systemd');
    assert.equal(ours.finished, 'yes', `the probe did not finish:\n${messages.join('\n')}`);
    Object.assign(theirs, ...settings.split('; ').map((setting) => STRICTER[setting]));
    const differences = Object.keys(theirs)
      .filter((what) => ours[what] !== theirs[what])
      .map((what) => `${what}: ${ours[what]}, but under systemd ${theirs[what]}`);
    assert.equal(differences.length, 0, differences.join('\n'));
  }

  for (const [who, settings] of Object.entries(BASELINES)) it(`no setting, as ${who}`, () => assertSame(settings));

  for (const settings of CONFINING) {
    it(settings, () => {
      const baseline = settings.startsWith(BASELINES.user) ? BASELINES.user : BASELINES.root;
      assert.notDeepEqual(reportOf('systemd', settings), reportOf('systemd', baseline), 'the probe sees no effect');
      assertSame(settings);
    });
  }

  for (const settings of FREE) {
    it(`${settings} confines nothing`, () => {
      assert.deepEqual(reportOf('systemd', settings), reportOf('systemd', BASELINES.root));
      assertSame(settings);
    });
  }

  for (const settings of FAILING) {
    it(`${settings} fails the start`, () => {
      assert.equal(reportOf('systemd', settings).user, undefined);
      assert.equal(reportOf('unitrc', settings).user, undefined);
      assert.match(output, new RegExp(`${nameOf(settings)}\\b.*/srv/absent`));
    });
  }
});
