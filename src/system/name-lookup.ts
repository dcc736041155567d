/** Node's own look-ups share a few threads, so names that get no answer hold up all others. Here each name has a thread. */
import { UserError } from '../model/errors';
import { Reader, close, makePipe } from './descriptors';
import { native, systemError } from './native';

/** A look-up cannot be cancelled, so those of one name are shared. That bounds the threads. */
const pending = new Map<string, Promise<string[]>>();

function ask(host: string): Promise<string[]> {
  return new Promise((resolve, reject) => {
    const [reader, writer] = makePipe();
    const outcome = native.lookUp(host, writer);
    if (outcome < 0) {
      [reader, writer].forEach(close);
      throw systemError(outcome, `cannot look up ${host}`);
    }
    let answer = '';
    const ended = (): void =>
      answer.startsWith('!')
        ? reject(new UserError(`cannot look up ${host}: ${answer.slice(1)}`))
        : resolve(answer.match(/.+/g) ?? []);
    new Reader(reader, (bytes) => (answer += bytes.toString()), ended, { background: true });
  });
}

/** The addresses of a host, as the C library finds them. */
export function lookUp(host: string): Promise<string[]> {
  const answer = pending.get(host) ?? ask(host).finally(() => pending.delete(host));
  pending.set(host, answer);
  return answer;
}
