/** A game is a random machine and the commands to run on it. The same seed gives the same game. */
import { seeded } from '../support/random';

const NAMES = [...'abcdefg'];
const COMMANDS = 9;

/** Each service depends only on those before it, since loops are a listed difference. */
function servicesOf({ int, pick, chance, shuffle }) {
  const names = shuffle(NAMES).slice(0, int(4, NAMES.length));
  const providers = names.slice(0, 3).filter(() => chance(0.6));
  return names.map((name, rank) => {
    const isAboveProviders = providers.length > 0 && rank > names.indexOf(providers.at(-1));
    const targets = [...names.slice(0, rank), ...(isAboveProviders ? ['net', 'net', 'net'] : [])];
    const depends = [...new Set(shuffle(targets).slice(0, int(0, 2)))].map((target) => [
      pick(['need', 'need', 'need', 'want', 'use', 'after']),
      target,
    ]);
    if (chance(0.04)) depends.push([pick(['need', 'want', 'use']), 'ghost']);
    if (rank < names.length - 1 && chance(0.15)) depends.push(['before', pick(names.slice(rank + 1))]);
    if (providers.includes(name)) depends.push(['provide', 'net']);
    if (chance(0.15)) depends.push(['keyword', pick(['-stop', '-shutdown', '-shutdown', '-docker'])]);
    return {
      name,
      depends,
      runlevel: pick(['default', 'default', 'default', 'boot', 'office', 'other', undefined, undefined]),
      /** It starts as inactive, and waits to be called back. */
      isLink: chance(providers.includes(name) ? 0.4 : 0.08),
      isDevice: chance(0.25),
      fails: chance(0.12) ? pick(['start', 'start', 'stop']) : undefined,
    };
  });
}

const enter = (runlevel) => ({ kind: 'runlevel', runlevel, line: `openrc ${runlevel}` });
const STATUS = { kind: 'status', line: 'rc-status' };

function commandsOf({ pick, chance }, services) {
  const ask = (kind, prefix, among, actions) => {
    const { name } = pick(among.length > 0 ? among : services);
    const action = pick(actions);
    return { kind, name, action, line: `${prefix}/etc/init.d/${name} ${action}` };
  };
  const [links, devices] = [services.filter(({ isLink }) => isLink), services.filter(({ isDevice }) => isDevice)];
  const request = () => ask('request', '', services, ['start', 'start', 'start', 'stop', 'stop', 'restart']);
  const callBack = () => ask('call-back', 'IN_BACKGROUND=yes ', links, ['start', 'start', 'start', 'stop']);
  const plug = (actions = ['start', 'start', 'stop']) => ask('hotplug', 'IN_HOTPLUG=1 ', devices, actions);
  const change = () => enter(pick(['default', 'office', 'office', 'other']));
  const choices = [request, request, request, change, change, plug, () => STATUS];
  if (links.length > 0) choices.push(callBack, callBack);
  return [
    ...(chance(0.25) ? [plug(['start'])] : []),
    enter('boot'),
    enter(pick(['default', 'default', 'office'])),
    ...Array.from({ length: COMMANDS }, () => pick(choices)()),
    STATUS,
    enter('shutdown'),
  ];
}

export function gameOf(seed) {
  const random = seeded(seed);
  const services = servicesOf(random);
  const settings = {
    rc_depend_strict: random.pick(['YES', 'NO']),
    rc_hotplug: services.flatMap(({ name, isDevice }) => (isDevice ? [name] : [])).join(' '),
    rc_nostop: random.chance(0.15) ? random.pick(services).name : '',
    rc_sys: random.chance(0.5) ? 'docker' : '',
  };
  return { seed, services, settings, commands: commandsOf(random, services) };
}

/** For play.sh, which defines these words. The runlevel `default` is stacked in `office`. */
export function scriptOf({ seed, services, settings, commands }) {
  return [
    `new_game ${seed}`,
    ...Object.entries(settings).flatMap(([key, value]) => (value ? [`echo '${key}="${value}"' >>/etc/rc.conf`] : [])),
    ...services.map(({ name, depends, runlevel, isLink, fails }) =>
      [
        `${isLink ? 'traced_link' : 'traced'} ${name} '${depends.map((words) => words.join(' ')).join('; ')}'`,
        ...(runlevel ? [`enable ${runlevel} ${name}`] : []),
        ...(fails ? [`: >/t/fail-${fails}-${name}`] : []),
      ].join('; '),
    ),
    'enter_sysinit',
    ...commands.map(({ line }) => `play ${line}`),
  ].join('\n');
}
