/**
 * Plays random machines and commands under unitrc and under Debian's OpenRC, and compares exit statuses, states, actions,
 * their order and the sections of rc-status. UNITRC_TEST_SEEDS=1-500 plays other games than the usual ones.
 */
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { debianOpenrc } from '../support/debian-openrc';
import { CHECKOUT, needsThrowaway } from '../support/requirements';
import { installedTree } from '../support/throwaway';
import { DIFFERENCES } from './differences';
import { gameOf } from './games';
import { judge } from './judge';
import { play } from './turns';

const SEEDS = process.env.UNITRC_TEST_SEEDS ?? '1-30';
/** A listed difference can end a game early. That must not leave most commands unchecked. */
const LEAST_COMPARED = 0.6;

test('each excused difference from OpenRC is listed in the docs', () => {
  const docs = readFileSync(`${CHECKOUT}/docs/reference/openrc-differences.md`, 'utf8');
  assert.deepEqual(
    DIFFERENCES.filter(({ listed }) => !docs.includes(`| ${listed}`)).map(({ name }) => name),
    [],
  );
});

test("random games go as they do under Debian's OpenRC", needsThrowaway('apt-get', 'dpkg'), async (t) => {
  assert.match(SEEDS, /^\d+(-\d+)?$/, 'UNITRC_TEST_SEEDS is a number or a range');
  const [first, last = first] = SEEDS.split('-').map(Number);
  const games = Array.from({ length: last - first + 1 }, (_, index) => gameOf(first + index));
  const [ours, theirs] = await Promise.all([installedTree(), debianOpenrc()].map((tree) => play(games, tree)));
  const verdicts = games.map((game, index) => judge(game, ours[index], theirs[index]));

  const faults = verdicts.flatMap(({ fault }) => fault ?? []);
  assert.equal(faults.length, 0, faults.join('\n\n'));
  const played = games.flatMap(({ commands }) => commands).length;
  const compared = verdicts.reduce((sum, verdict) => sum + verdict.compared, 0);
  const excused = verdicts.flatMap((verdict) => verdict.excused.map(({ name }) => name));
  t.diagnostic(`compared ${compared} of ${played} commands; excused: ${excused.sort().join(', ')}`);
  if (!process.env.UNITRC_TEST_SEEDS) assert.ok(compared >= LEAST_COMPARED * played, `only ${compared} were compared`);
});
