import { isDeepStrictEqual } from 'node:util';
import { DIFFERENCES } from './differences';
import { aspectsOf } from './turns';

function describe({ seed, settings, services, commands }, at, turns, differing) {
  const service = ({ name, depends, runlevel, isLink, fails }) =>
    [
      `  ${name}: ${depends.map((words) => words.join(' ')).join('; ')}`,
      runlevel,
      isLink && 'link',
      fails && `${fails} fails`,
    ]
      .filter(Boolean)
      .join(', ');
  const turn = ({ status, actions, started, inactive, hotplugged }) =>
    `${status} [${actions.join(' ')}] started=${started} inactive=${inactive} hotplugged=${hotplugged}`;
  return [
    `seed ${seed} differs in ${differing.join(', ')}. ${Object.entries(settings)
      .flatMap(([key, value]) => (value ? `${key}="${value}"` : []))
      .join(' ')}`,
    ...services.map(service),
    `  after: ${commands
      .slice(0, at)
      .map(({ line }, index) => `${line.replace('/etc/init.d/', '')} [${turns.OpenRC[index].actions.join(' ')}]`)
      .join('; ')}`,
    `  $ ${commands[at].line}`,
    ...Object.entries(turns).map(
      ([who, each]) => `  ${who}: ${turn(each[at])} ${each[at].output.replace(/\s+/g, ' ').trim()}`,
    ),
  ].join('\n');
}

/** Compares a game's turns up to the first fault, or until a listed difference has left the two in different states. */
export function judge(game, unitrc, OpenRC) {
  const excused = [];
  for (const [at, command] of game.commands.entries()) {
    const [ours, theirs] = [unitrc[at], OpenRC[at]];
    const [mine, other] = [ours, theirs].map((turn) => aspectsOf(game, command, turn));
    const differing = Object.keys(mine).filter((aspect) => !isDeepStrictEqual(mine[aspect], other[aspect]));
    if (differing.length === 0) continue;
    const before = OpenRC[at - 1] ?? { started: [], inactive: [], hotplugged: [] };
    const runlevel = game.commands.slice(0, at + 1).findLast((each) => each.runlevel)?.runlevel ?? 'sysinit';
    const situation = { game, command, runlevel, before, ours, theirs, mine, other, earlier: OpenRC.slice(0, at) };
    const applying = DIFFERENCES.filter(
      ({ aspects, applies }) => aspects.some((aspect) => differing.includes(aspect)) && applies(situation),
    );
    const unexplained = differing.filter((aspect) => !applying.some(({ aspects }) => aspects.includes(aspect)));
    if (unexplained.length > 0)
      return { compared: at, excused, fault: describe(game, at, { unitrc, OpenRC }, unexplained) };
    excused.push(...applying);
    if (differing.includes('states')) return { compared: at + 1, excused };
  }
  return { compared: game.commands.length, excused };
}
