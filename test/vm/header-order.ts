/** Checks a boot or a shutdown against the scripts' LSB headers. It reads them itself, sharing no code with the product. */
import { readFileSync, readdirSync } from 'node:fs';

const FIELDS = {
  start: { follows: ['Required-Start', 'Should-Start'], precedes: ['X-Start-Before'] },
  stop: { follows: ['X-Stop-After'], precedes: ['Required-Stop', 'Should-Stop'] },
};

/** The scripts that announced this action on the console, in order. */
export function announced(console, action) {
  return [...console.matchAll(new RegExp(`<${action} (\\S+)>`, 'g'))].map(([, script]) => script);
}

/** For each order that a header states between two scripts of `sequence`: both scripts, and whether it held. */
export function statedOrders(tree, action, sequence) {
  const insserv = readFileSync(`${tree}/etc/insserv.conf`, 'utf8').split('\n');
  const scripts = readdirSync(`${tree}/etc/init.d`).filter((script) => sequence.includes(script));
  const words = (script, field) =>
    new RegExp(`^# ${field}:(.*)`, 'mi')
      .exec(readFileSync(`${tree}/etc/init.d/${script}`, 'utf8'))?.[1]
      .match(/\S+/g) ?? [];
  const resolve = (word) => {
    if (word === '$all') return scripts.filter((script) => !words(script, 'Required-Start').includes('$all'));
    if (!word.startsWith('$')) return scripts.filter((script) => words(script, 'Provides').includes(word));
    const [, ...members] = insserv.map((line) => line.split(/\s+/)).find(([name]) => name === word) ?? [];
    return members.flatMap((member) => resolve(member.replace('+', '')));
  };
  return scripts.flatMap((script) => {
    const named = (fields) => fields.flatMap((field) => words(script, field)).flatMap(resolve);
    return [
      ...named(FIELDS[action].follows).map((other) => [other, script]),
      ...named(FIELDS[action].precedes).map((other) => [script, other]),
    ]
      .filter(([first, second]) => first !== second)
      .map(([first, second]) => ({ first, second, held: sequence.indexOf(first) < sequence.indexOf(second) }));
  });
}
