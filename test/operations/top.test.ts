/** `unitrc top` in a real terminal. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { describe, it } from 'node:test';
import { Project } from '../support/project';
import { needs } from '../support/requirements';
import { eventually, isAlive } from '../support/run';

/** A tmux of its own, with a shell that never mends the terminal's modes itself. */
class Pane {
  constructor(project) {
    this.project = project;
    this.tmux('new-session', '-d', '-x', '100', '-y', '24', 'exec env PS1="ready> " dash -i');
  }

  tmux(...args) {
    const env = { ...this.project.env, LANG: 'C.UTF-8' };
    const own = ['-u', '-f', '/dev/null', '-S', this.project.path('tmux')];
    return execFileSync('tmux', [...own, ...args], { env, cwd: this.project.root, encoding: 'utf8' });
  }

  value(name) {
    return this.tmux('display-message', '-p', `#{${name}}`).trim();
  }

  press(...keys) {
    this.tmux('send-keys', ...keys);
  }

  async sees(pattern) {
    let screen;
    const isThere = () => {
      screen = this.tmux('capture-pane', '-p');
      return pattern.test(screen);
    };
    await eventually(isThere).catch(() => assert.match(screen, pattern));
    return screen;
  }

  /** Resolves with its pid. */
  async top(variables = '') {
    this.press(`${variables} sh -c 'echo $$ >pid; exec unitrc top'; echo "status $?"`, 'Enter');
    await this.sees(/q quit/);
    return Number(this.project.read('pid'));
  }

  async quit() {
    this.press('q');
    await this.sees(/status 0/);
  }

  /** All that top changes of a terminal. */
  settings() {
    const modes = execFileSync('stty', ['-g', '-F', this.value('pane_tty')], { encoding: 'utf8' });
    return [modes, ...['alternate_on', 'cursor_flag', 'wrap_flag'].map((name) => this.value(name))].join();
  }
}

function projectOf(test, services) {
  const project = new Project(test);
  for (const [name, body] of Object.entries(services)) project.unit(name, body);
  project.enable('default', ...Object.keys(services));
  return project;
}

describe('unitrc top', { ...needs('tmux', 'dash'), concurrency: 2 }, () => {
  it('starts, stops and restarts by key, follows what others do, and leaves all running', async (test) => {
    const project = projectOf(test, {
      db: 'command: sleep 300\nsupervise: yes',
      web: 'program: echo "run $$"; exec sleep 300',
    });
    project.script('worse', 'start() { return 3; }');
    const pane = new Pane(project);
    await pane.top();
    await pane.sees(/> db +stopped/);
    await project.run('rc-service', 'db', 'start');
    await pane.sees(/> db +started +\d+s +\S+s +[\d.]+ [KM]iB +0 /);
    process.kill((await project.service('db')).pid, 'SIGKILL');
    await pane.sees(/> db +started .*iB +1 /);

    pane.press('Down', 's');
    const [, first] = /run (\d+)/.exec(await pane.sees(/run \d+[^]*Started web/));
    pane.press('r');
    await pane.sees(/run \d+[^]*run \d+[^]*Restarted web/);
    assert.ok(!isAlive(first));
    pane.press('x');
    await pane.sees(/> web +stopped[^]*Stopped web/);
    pane.press('End', 's');
    await pane.sees(/1 failed[^]*> worse +start failed[^]*worse failed to start/);

    pane.tmux('set-buffer', 'gxq');
    pane.tmux('paste-buffer', '-p');
    pane.press('?');
    await pane.sees(/restart it/);
    // The start outlives the view.
    pane.press('Space', 'Up', 's', 'q');
    await pane.sees(/status 0/);
    await eventually(async () => (await project.service('web')).state === 'started');
    assert.equal((await project.service('db')).state, 'started');
  });

  it("searches a long log, shows a service's control codes as text, and follows a resize", async (test) => {
    const project = new Project(test);
    project.unit('店舗', `command: sh ${project.path('talk')}`);
    project.write(
      'talk',
      String.raw`echo the crash; seq 8000; printf '\033]2;taken\007\033[31m注文\n'; exec sleep 300`,
    );
    await project.run('rc-service', '店舗', 'start');
    const pane = new Pane(project);
    await pane.top('NO_COLOR=1');
    await pane.sees(/> 店舗 +started[^]*\\x1b\]2;taken\\x07注文/);
    assert.notEqual(pane.value('pane_title'), 'taken');
    assert.ok(!pane.tmux('capture-pane', '-p', '-e').includes('\x1b'));
    pane.press('/', 'CRASH', 'Enter');
    await pane.sees(/lines with: CRASH.*\n\S+ the crash\n\n/);
    pane.press('Escape');
    await pane.sees(/ 8000\n/);
    pane.tmux('resize-window', '-x', '40', '-y', '8');
    await pane.sees(/STATE +UPTIME +CPU\n[^]* 8000\n.*注文\n\? keys/);
    pane.tmux('resize-window', '-x', '100', '-y', '40');
    await pane.sees(/PID\n[^]* 7970\n/);
    await pane.quit();
  });

  it('finds one of 1,000 services', async (test) => {
    const project = new Project(test);
    const entries = Array.from({ length: 1000 }, (_, at) => `  worker-${at}: { command: sleep 300 }\n`);
    project.write('unitrc.yaml', `services:\n${entries.join('')}`, 0o644);
    const pane = new Pane(project);
    await pane.top();
    await pane.sees(/rows 1-10 of 1000/);
    pane.press('f', 'r-777', 'Enter', 's');
    await pane.sees(/1 of 1000 started[^]*> worker-777 +started[^]*Started worker-777/);
    await pane.quit();
  });

  it('restores the terminal however it ends, and while it is suspended', async (test) => {
    const project = projectOf(test, { db: 'command: sleep 300' });
    const pane = new Pane(project);
    await pane.sees(/ready>/);
    const before = pane.settings();
    const restored = () => eventually(() => pane.settings() === before);
    for (const [signal, status] of Object.entries({ SIGTERM: 143, SIGHUP: 129, SIGKILL: 137 })) {
      const pid = await pane.top();
      assert.match(pane.settings(), /,1,0,0$/);
      process.kill(pid, signal);
      await restored();
      pane.press('echo "ended $(cat pid)"', 'Enter');
      await pane.sees(new RegExp(signal === 'SIGKILL' ? `ended ${pid}` : `status ${status}[^]*ended ${pid}`));
    }

    await pane.top();
    pane.press('C-z');
    await restored();
    pane.tmux('resize-window', '-x', '40', '-y', '8');
    pane.press('fg', 'Enter');
    await pane.sees(/STATE +UPTIME +CPU\n[^]*q quit/);
    pane.press('C-c');
    await restored();

    const pid = await pane.top();
    pane.tmux('respawn-pane', '-k', 'sleep 300');
    await eventually(() => !isAlive(pid));
  });

  it('answers keys while a service floods its log', async (test) => {
    const project = projectOf(test, { flood: 'command: yes more\nsupervise: yes' });
    const pane = new Pane(project);
    await pane.top();
    pane.press('s');
    await pane.sees(/> flood +started[^]* more\n/);
    pane.press('x');
    await pane.sees(/Stopped flood/);
    await pane.quit();
  });

  it('refuses to draw into a pipe', async (test) => {
    const { status, stdout, stderr } = await new Project(test).run('unitrc', 'top');
    assert.deepEqual([status, stdout], [1, '']);
    assert.match(stderr, /needs a terminal/);
  });
});
