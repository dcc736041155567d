/**
 * The differences from OpenRC that a game may show. Each is `listed` in docs/reference/openrc-differences.md with these words,
 * excuses only its `aspects` of a turn, and `applies` only where its own cause is at work.
 */
import { targetsOf } from './turns';

const OUTCOME = ['status', 'states', 'actions', 'order'];
const PULLS = ['need', 'want', 'use'];

const serviceOf = (game, name) => game.services.find((service) => service.name === name);
const declares = ({ depends }, verb, word) => depends.some((words) => words[0] === verb && words[1] === word);
const providersOf = (game) => game.services.filter((service) => declares(service, 'provide', 'net'));
const isExcluded = (game, service) => game.settings.rc_sys === 'docker' && declares(service, 'keyword', '-docker');
const includedIn = (runlevel) => ['boot', runlevel, ...(runlevel === 'office' ? ['default'] : [])];
const without = (list, others) => list.filter((each) => !others.includes(each));
const countOf = (list, item) => list.filter((each) => each === item).length;

/** The services, and all that they reach by those verbs. */
function closureOf(game, names, verbs = PULLS) {
  const found = new Set(names);
  for (const name of found) for (const target of targetsOf(game, name, verbs)) found.add(target);
  return [...found];
}

/** The services that the two contenders ran a different number of times, or left in different states. */
function disputed({ ours, theirs }) {
  const facts = ({ actions, started, inactive }) => [
    ...actions,
    ...started.map((name) => `S${name}`),
    ...inactive.map((name) => `I${name}`),
  ];
  const [mine, other] = [facts(ours), facts(theirs)];
  const unequal = [...mine, ...other].filter((fact) => countOf(mine, fact) !== countOf(other, fact));
  return [...new Set(unequal.map((fact) => fact.slice(1)))];
}

/** Whether the contenders disagree, and only about these services, what they bring along and what needs them. */
function isAbout(situation, names) {
  const { game, command } = situation;
  const needing = game.services
    .map(({ name }) => name)
    .filter((name) => closureOf(game, [name], ['need']).some((need) => names.includes(need)));
  const subjects = disputed(situation).length > 0 ? disputed(situation) : [command.name];
  return without(subjects, closureOf(game, needing)).length === 0;
}

/** Whether a pair of actions, the first before the second, is in the order that the services declare. */
function isAsDeclared(game, pair) {
  const [first, second] = pair.split(' ').map((action) => action.slice(1));
  const [earlier, later] = pair.startsWith('+') ? [first, second] : [second, first];
  return (
    targetsOf(game, later, [...PULLS, 'after']).includes(earlier) ||
    targetsOf(game, earlier, ['before']).includes(later)
  );
}

/** The services that only `one` of two views of rc-status shows as scheduled, if the views differ in nothing else. */
function scheduledOnlyIn(one, other) {
  const [rows, otherRows] = [one, other].map(({ sections }) => Object.values(sections).flat());
  const extra = without(rows, otherRows);
  const isOnlyThat = rows.length === otherRows.length && extra.every((row) => row.endsWith(' scheduled'));
  return isOnlyThat ? extra.map((row) => row.split(' ')[0]) : [];
}

/** Whether one contender alone had scheduled a start, of a service that `qualifies`, and shows that or carries it out. */
function isExtraSchedule(situation, one, other, qualifies) {
  if (situation.command.kind === 'status') return scheduledOnlyIn(one, other).some(qualifies);
  const onlyAdds = without(other.actions, one.actions).length === 0;
  const waiting = situation.game.services.map(({ name }) => name).filter(qualifies);
  return situation.command.kind === 'call-back' && onlyAdds && isAbout(situation, waiting);
}

export const DIFFERENCES = [
  {
    name: 'declared order',
    listed: 'A declared order holds among all that a request starts or stops, in a runlevel or not',
    aspects: ['order'],
    applies: ({ game, mine, other }) => without(mine.order, other.order).every((pair) => isAsDeclared(game, pair)),
  },
  {
    name: 'one try',
    listed: 'A dependency that fails is tried once a request',
    aspects: ['actions'],
    applies: (situation) =>
      new Set(situation.theirs.actions).size === situation.ours.actions.length &&
      disputed(situation).every((name) => serviceOf(situation.game, name).fails),
  },
  {
    name: 'stacked providers',
    listed: "A stacked runlevel's service that needs a virtual name waits for the providers of the whole stack",
    aspects: OUTCOME,
    applies(situation) {
      const providers = providersOf(situation.game);
      const isStacked = situation.runlevel === 'office' && providers.some(({ runlevel }) => runlevel === 'default');
      const names = providers.map(({ name }) => name);
      const isAffected = (name) =>
        declares(serviceOf(situation.game, name), 'need', 'net') ||
        (names.includes(name) && name !== situation.command.name);
      return isStacked && providers.length > 1 && disputed(situation).some(isAffected) && isAbout(situation, names);
    },
  },
  {
    name: 'stacked use',
    listed: '`use` brings along a service of a stacked runlevel too',
    aspects: OUTCOME,
    applies(situation) {
      const { game, command, runlevel } = situation;
      const used = closureOf(game, command.name ? [command.name] : []).flatMap((name) =>
        targetsOf(game, name, ['use']),
      );
      const stacked = used.filter((name) => serviceOf(game, name).runlevel === 'default');
      return (
        runlevel === 'office' &&
        isAbout(
          situation,
          stacked.filter((name) => disputed(situation).includes(name)),
        )
      );
    },
  },
  {
    name: 'still scheduled',
    listed: 'A scheduled start goes on waiting for the other providers when one is stopped',
    aspects: [...OUTCOME, 'sections'],
    applies(situation) {
      const { game, earlier, mine, other } = situation;
      const wasStopped = ({ name }) => earlier.some(({ actions }) => actions.includes(`-${name}`));
      const needsName = (name) => declares(serviceOf(game, name), 'need', 'net');
      const providers = providersOf(game);
      return providers.length > 1 && providers.some(wasStopped) && isExtraSchedule(situation, mine, other, needsName);
    },
  },
  {
    name: 'a failed need beside an inactive one',
    listed: 'A start is not scheduled behind an inactive need if another of its needs has failed',
    aspects: [...OUTCOME, 'sections'],
    applies(situation) {
      const { game, mine, other } = situation;
      const fails = (service) => service.fails === 'start' || declares(service, 'need', 'ghost');
      const isDoomed = (name) =>
        closureOf(game, targetsOf(game, name, ['need']), ['need']).some((need) => fails(serviceOf(game, need)));
      return isExtraSchedule(situation, other, mine, isDoomed);
    },
  },
  {
    name: 'a provider that comes anyway',
    listed: 'If the runlevel has no provider of a name, one that is starting or staying anyway is chosen',
    aspects: OUTCOME,
    applies(situation) {
      const { game, runlevel, command } = situation;
      const included = includedIn(runlevel);
      const providers = providersOf(game).filter((provider) => !isExcluded(game, provider));
      const names = providers.map(({ name }) => name);
      if (providers.length < 2 || providers.some((provider) => included.includes(provider.runlevel))) return false;
      const isChoiceDisputed = disputed(situation).some((name) => names.includes(name) && name !== command.name);
      return isChoiceDisputed && isAbout(situation, names);
    },
  },
  {
    name: 'an excluded provider',
    listed: 'A name stays needed while a keyword excludes only some of its providers',
    aspects: [...OUTCOME, 'sections'],
    applies(situation) {
      const providers = providersOf(situation.game);
      const others = providers.filter((provider) => !isExcluded(situation.game, provider)).map(({ name }) => name);
      const isMixed = others.length > 0 && others.length < providers.length;
      return isMixed && (situation.command.kind === 'status' || isAbout(situation, others));
    },
  },
  {
    name: 'an excluded service, started by hand',
    listed: 'A service that a keyword excludes, once started by hand, is shown and stopped like any other',
    aspects: [...OUTCOME, 'sections'],
    applies(situation) {
      const { game, before, command } = situation;
      const running = [...before.started, ...before.inactive].filter((name) => isExcluded(game, serviceOf(game, name)));
      return running.length > 0 && (command.kind === 'status' || isAbout(situation, running));
    },
  },
  {
    name: 'a cancelled start',
    listed: 'A stop cancels a start that is queued',
    aspects: [...OUTCOME, 'sections'],
    applies(situation) {
      const { game, command, earlier, mine, other } = situation;
      const idle = earlier.flatMap(({ actions }, at) =>
        game.commands[at].action === 'stop' && actions.length === 0 ? [game.commands[at].name] : [],
      );
      const wasCancelled = (name) =>
        idle.includes(name) && (command.kind === 'status' || disputed(situation).includes(name));
      return isExtraSchedule(situation, other, mine, wasCancelled);
    },
  },
  {
    name: 'a start that a runlevel dropped',
    listed: 'A change of runlevel drops a scheduled start if it would have stopped that service',
    aspects: [...OUTCOME, 'sections'],
    applies(situation) {
      const { game, earlier, mine, other } = situation;
      const wasDropped = (name) => {
        const scheduled = earlier.findLastIndex(({ output }) => output.includes(` ${name} will start when`));
        const since = scheduled < 0 ? [] : game.commands.slice(scheduled + 1, earlier.length);
        return since.some(({ runlevel }) => runlevel && !includedIn(runlevel).includes(serviceOf(game, name).runlevel));
      };
      return isExtraSchedule(situation, other, mine, wasDropped);
    },
  },
  {
    name: 'the needs of a service that stays',
    listed: 'A change of runlevel keeps what an `rc_nostop` or `keyword -stop` service needs',
    aspects: OUTCOME,
    applies(situation) {
      const { game, command, before } = situation;
      const staying = [...before.started, ...before.inactive].filter(
        (name) => name === game.settings.rc_nostop || declares(serviceOf(game, name), 'keyword', '-stop'),
      );
      const kept = without(closureOf(game, staying), staying);
      const isChange = command.kind === 'runlevel' && command.runlevel !== 'shutdown';
      return isChange && disputed(situation).some((name) => kept.includes(name)) && isAbout(situation, kept);
    },
  },
  {
    name: 'after a stopped service of boot',
    listed: '`after` and `before` start nothing, not even a stopped service of `boot`',
    aspects: OUTCOME,
    applies(situation) {
      const { game, command, theirs } = situation;
      const isAwaited = (name) =>
        targetsOf(game, name, ['before']).length > 0 ||
        game.services.some((other) => targetsOf(game, other.name, ['after']).includes(name));
      const retried = disputed(situation).filter(
        (name) => serviceOf(game, name).runlevel === 'boot' && theirs.actions.includes(`+${name}`) && isAwaited(name),
      );
      return command.kind === 'runlevel' && command.runlevel !== 'boot' && isAbout(situation, retried);
    },
  },
  {
    name: 'a device that is there',
    listed: 'A hotplugged service that is stopped starts with any runlevel after `boot`',
    aspects: OUTCOME,
    applies(situation) {
      const { command, before, ours, theirs } = situation;
      const waiting = without(before.hotplugged, [...before.started, ...before.inactive]);
      const onlyAdds = without(theirs.actions, ours.actions).length === 0;
      return command.kind === 'runlevel' && onlyAdds && isAbout(situation, waiting);
    },
  },
  {
    name: 'one device',
    listed: '`IN_HOTPLUG` applies to the named service alone',
    aspects: OUTCOME,
    applies: ({ command, theirs, before }) =>
      command.kind === 'hotplug' &&
      [...theirs.actions.map((action) => action.slice(1)), ...without(theirs.hotplugged, before.hotplugged)].some(
        (name) => name !== command.name,
      ),
  },
  {
    name: 'a device that has gone',
    listed:
      'A service is no longer hotplugged once it is stopped or unplugged before its start, or stopped while inactive',
    aspects: ['states'],
    applies(situation) {
      const { command, before, ours, theirs } = situation;
      const hasGone = (name) =>
        before.inactive.includes(name) ||
        (command.action === 'stop' && command.name === name && !before.started.includes(name));
      const unmarked = without(theirs.hotplugged, ours.hotplugged);
      return disputed(situation).length === 0 && unmarked.length > 0 && unmarked.every(hasGone);
    },
  },
];
