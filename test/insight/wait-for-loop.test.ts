/** A real loop of restarts for `max memory` lasts long and may end by chance, so this one is written into the store. */
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Workspace } from '../../src/catalog/workspace';
import { Journal } from '../../src/insight/journal';
import { waitFor } from '../../src/insight/wait';
import { chooseRoot } from '../../src/roots/choose';
import { openStore } from '../../src/store/open-store';
import { recordsOf } from '../../src/store/records/records';
import { Project } from '../support/project';

const MINUTE_MS = 60_000;

it('gives up on a service in a crash loop at its third restart or roll during the wait', async (t) => {
  const project = new Project(t);
  project.unit('web', 'supervise: yes\ncommand: sleep 300');
  assert.equal((await project.run('unitrc', 'start', 'web')).status, 0);
  const workspace = new Workspace(chooseRoot(project.env));
  const store = openStore(workspace.root, assert.fail);
  const { daemons, history } = recordsOf(store, workspace.clock);
  const seen = { workspace, journal: new Journal(workspace, store), masked: new Set() };

  /** The wait has had its first look before the events are written. */
  async function outcomeAfter(events, timeoutMs) {
    const waiting = waitFor(seen, { services: [['web']], timeoutMs });
    store.transaction(() => events.forEach(([service, kind]) => history.note(service, kind, '')));
    return (await waiting).outcome;
  }

  try {
    daemons.followsShortRuns('web', Array(3).fill(9 * MINUTE_MS));
    const [restart, roll] = [
      ['web', 'starting'],
      ['web', 'rolling'],
    ];
    assert.equal(await outcomeAfter([restart, roll, ['other', 'starting'], ['web', 'started']], 500), 'timeout');
    assert.equal(await outcomeAfter([restart], 500), 'timeout', 'those of before the wait do not count');
    assert.equal(await outcomeAfter([restart, roll, restart], MINUTE_MS), 'failed');
  } finally {
    store.close();
  }
});
