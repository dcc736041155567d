/** What `system call filter` and `system call error number` say of each call. */
import { UserError } from '../model/errors';
import type { Sandbox } from '../model/sandbox';
import { MULTIPLEXERS, twinOf, type NativeAbi } from './abis';
import { ALLOW, KILL, failWith, type Action, type Decision } from './bpf';
import { callsIn, errorNumber } from './call-names';
import { ENOSYS, isSubcall } from './call-rules';

function actionOf(word: string): Action {
  if (word === 'kill') return KILL;
  const errno = errorNumber(word);
  if (errno === undefined) throw new UserError(`${word} is not an error number`);
  return failWith(errno);
}

export class CallList {
  /**
   * For a call that is newer than the groups. An allow list cannot have meant to refuse it, so it fails as on an older
   * kernel, and libc falls back on an older call.
   */
  readonly unknown: Action = ALLOW;
  private readonly unlisted: Action = ALLOW;
  private readonly listed = new Map<string, Action>();
  private readonly known = new Set<string>();

  constructor(
    { systemCallFilter: lists = [], systemCallErrorNumber = 'kill' }: Sandbox,
    private readonly native: NativeAbi,
  ) {
    const refusal = actionOf(systemCallErrorNumber);
    if (lists[0] && !lists[0].denies) {
      this.unlisted = refusal;
      this.unknown = ENOSYS;
      this.known = new Set(callsIn('@known'));
      this.list('@default', ALLOW);
    }
    for (const { denies, names } of lists) {
      for (const word of names) {
        const [name = '', error] = word.split(':');
        if (!denies) this.list(name, ALLOW);
        else this.list(name, error === undefined ? refusal : actionOf(error));
      }
    }
  }

  decide(call: string): Decision {
    const refusal = this.refusalOf(call);
    if (refusal !== undefined) return { cases: [], otherwise: refusal };
    const otherwise = this.listed.get(call) ?? (this.known.has(call) ? this.unlisted : this.unknown);
    const subcalls = MULTIPLEXERS[call];
    if (!subcalls) return { cases: [], otherwise };
    const cases = Object.keys(subcalls).map((subcall) => ({
      when: [isSubcall(call, subcall)],
      action: this.refusalOf(subcall) ?? this.listed.get(subcall) ?? otherwise,
    }));
    return { cases: cases.filter(({ action }) => action !== otherwise), otherwise };
  }

  private list(name: string, action: Action): void {
    for (const call of callsIn(name)) this.listed.set(call, action);
  }

  /** To deny a call denies its 32-bit spellings too, or they would be a way around the list. */
  private refusalOf(call: string): Action | undefined {
    const own = this.listed.get(call) ?? ALLOW;
    const action = own === ALLOW ? this.listed.get(twinOf(call, this.native)) : own;
    return action === ALLOW ? undefined : action;
  }
}
