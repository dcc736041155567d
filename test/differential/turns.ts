/** Plays games under one contender, and compares what a command did under each. */
import assert from 'node:assert/strict';
import { inThrowaway } from '../support/throwaway';
import { scriptOf } from './games';

const wordsOf = (text) => text.split(' ').filter(Boolean);

/** The sections of rc-status by title. The rows are sorted, since the order of unrelated services is an accident. */
function sectionsOf(output) {
  const sections = output.split(/^(?=\S.*: )/m).map((section) => {
    const rows = [...section.matchAll(/^ (\w+) +\[ *(\w+) *\]/gm)].map(([, name, status]) => `${name} ${status}`);
    return [/: (.*)/.exec(section)?.[1], rows.sort()];
  });
  return Object.fromEntries(sections);
}

function turnOf(text) {
  const [line, ...printed] = text.split('\n');
  const [status, actions, started, inactive, hotplugged] = line.split('|').map(wordsOf);
  return { status: Number(status[0]), actions, started, inactive, hotplugged, output: printed.join('\n') };
}

/** For each game, what each command did. `tree` is the contender's installation. */
export async function play(games, tree) {
  const text = [`. '${__dirname}/play.sh'`, ...games.map(scriptOf)].join('\n');
  const { status, stdout, stderr } = await inThrowaway(text, 60 + 20 * games.length, tree);
  assert.equal(status, 0, stderr);
  const played = stdout.split(/^@game .*\n/m).slice(1);
  return played.map((game) =>
    game
      .split(/^@turn /m)
      .slice(1)
      .map(turnOf),
  );
}

/** The services behind the names that a service gives to any of the verbs. */
export function targetsOf({ services }, name, verbs) {
  const provides = ({ depends }, word) => depends.some(([verb, target]) => verb === 'provide' && target === word);
  const { depends } = services.find((service) => service.name === name);
  return depends
    .filter(([verb]) => verbs.includes(verb))
    .flatMap(([, word]) => services.filter((service) => service.name === word || provides(service, word)))
    .map((service) => service.name);
}

/** The pairs of actions whose order is no accident: one service names the other, or their runlevels are stacked. */
function orderedPairs(game, command, actions) {
  const runlevelOf = (name) => game.services.find((service) => service.name === name).runlevel;
  const names = (a, b) => targetsOf(game, a, ['need', 'want', 'use', 'after', 'before']).includes(b);
  const areStacked = (a, b) =>
    command.runlevel === 'office' && runlevelOf(a) === 'office' && runlevelOf(b) === 'default';
  const isBound = ([sign, a], [otherSign, b]) =>
    sign === otherSign ? names(a, b) || (sign === '+' && areStacked(a, b)) : a === b;
  const distinct = [...new Set(actions)];
  return distinct.flatMap((first, index) =>
    distinct
      .slice(index + 1)
      .flatMap((then) => (isBound(first, then) || isBound(then, first) ? [`${first} ${then}`] : [])),
  );
}

/** What is compared of a turn. */
export function aspectsOf(game, command, { status, actions, started, inactive, hotplugged, output }) {
  return {
    status,
    states: { started, inactive, hotplugged },
    actions: actions.toSorted(),
    order: orderedPairs(game, command, actions).sort(),
    sections: command.kind === 'status' ? sectionsOf(output) : {},
  };
}
