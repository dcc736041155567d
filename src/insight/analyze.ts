/** Finds the last boot or change of runlevel in the history, and where its time went. */
import type { Deptree } from '../deptree/deptree';
import type { EventKind, Request, ServiceEvent } from '../model/state';
import type { Analysis, Span } from '../report/analysis';
import { isoTime } from '../report/json';

export interface Records {
  requests: Request[];
  events: ServiceEvent[];
  tree: Deptree;
  now: number;
  /** Whether a service's script is running at this moment. */
  isBusy: (service: string) => boolean;
}

type Change = Request & { runlevel: string };

const BOOT_STAGES = ['sysinit', 'boot'];

const OUTCOMES: Partial<Record<EventKind, Span['outcome']>> = {
  started: 'ok',
  stopped: 'ok',
  inactive: 'inactive',
  'start failed': 'failed',
  'stop failed': 'failed',
};

const round = (milliseconds: number): number => Math.round(milliseconds * 10) / 10;

/** Each change of runlevel, with the stages of a boot taken together. */
function transitionsOf(requests: Request[]): Change[][] {
  const transitions: Change[][] = [];
  let previous: Change | undefined;
  for (const change of requests.filter((request): request is Change => request.runlevel !== undefined)) {
    const stage = BOOT_STAGES.indexOf(previous?.runlevel ?? '');
    const goesOn = stage >= 0 && ![...BOOT_STAGES.slice(0, stage + 1), 'shutdown'].includes(change.runlevel);
    if (goesOn) transitions.at(-1)?.push(change);
    else transitions.push([change]);
    previous = change;
  }
  return transitions;
}

/** The actions of one stage, which lasts from `offsetMs` to `offsetMs + durationMs`. */
function spansOf(change: Change, events: ServiceEvent[], offsetMs: number, durationMs: number): Span[] {
  const spans: Span[] = [];
  const open = new Map<string, Span>();
  for (const { service, kind, time } of events) {
    const at = round(offsetMs + time - change.began);
    const outcome = OUTCOMES[kind];
    const begins = kind === 'starting' || kind === 'stopping';
    // A start that was refused ends without having begun.
    if (begins || (outcome === 'failed' && !open.has(service))) {
      const action = kind.startsWith('start') ? 'start' : 'stop';
      const interval = { offsetMs: at, durationMs: round(offsetMs + durationMs - at) };
      const span: Span = { service, action, runlevel: change.runlevel, outcome: 'unfinished', ...interval };
      spans.push(span);
      open.set(service, span);
    }
    const span = open.get(service);
    if (!span || !outcome) continue;
    Object.assign(span, { outcome, durationMs: round(at - span.offsetMs) });
    open.delete(service);
  }
  return spans;
}

/** From the action that ended last, back through whatever each waited for longest. */
function criticalChainOf(spans: Span[], tree: Deptree): Span[] {
  const endOf = ({ offsetMs, durationMs }: Span): number => round(offsetMs + durationMs);
  const latest = (candidates: Span[]): Span | undefined =>
    candidates.reduce<Span | undefined>((best, span) => (best && endOf(best) > endOf(span) ? best : span), undefined);
  const phaseOf = ({ runlevel, action }: Span): string => `${runlevel}/${action}`;
  const positions = new Map(spans.map((span, at) => [`${phaseOf(span)}/${span.service}`, at]));
  const awaitedBy = (span: Span): Span | undefined => {
    const others =
      span.action === 'start'
        ? tree.edgesFrom(span.service).flatMap(({ kind, to }) => (kind === 'stopOrder' ? [] : tree.providersOf(to)))
        : tree.edgesTo(span.service).map(({ from }) => from);
    const own = positions.get(`${phaseOf(span)}/${span.service}`) ?? 0;
    const before = others
      .map((other) => positions.get(`${phaseOf(span)}/${other}`) ?? own)
      .flatMap((at) => (at < own ? (spans[at] ?? []) : []))
      .filter((other) => endOf(other) <= span.offsetMs);
    // Every start waits for the stops, and every stage for the one before it.
    return latest(before) ?? latest(spans.slice(0, own).filter((other) => phaseOf(other) !== phaseOf(span)));
  };
  const chain = new Set<Span>();
  for (let span = latest(spans); span && !chain.has(span); span = awaitedBy(span)) chain.add(span);
  return [...chain].reverse();
}

/** The last transition that did anything, or with `boot` the last boot. */
export function analyze({ requests, events, tree, now, isBusy }: Records, boot = false): Analysis | undefined {
  const worked = new Set(events.map(({ request }) => request));
  const transitions = transitionsOf(requests).filter(([first]) => !boot || BOOT_STAGES.includes(first?.runlevel ?? ''));
  const changes = transitions.findLast((each) => each.some(({ id }) => worked.has(id))) ?? transitions.at(-1);
  const [first, last] = [changes?.[0], changes?.at(-1)];
  if (!changes || !first || !last) return undefined;

  const stages: Analysis['stages'] = [];
  let actions: Span[] = [];
  // Laid end to end: each stage is timed on a steady clock, but the date may jump between them.
  let offsetMs = 0;
  for (const change of changes) {
    const own = events.filter(({ request }) => request === change.id);
    const ended = change.ended ?? (own.some(({ service }) => isBusy(service)) ? now : own.at(-1)?.time);
    const durationMs = round((ended ?? change.began) - change.began);
    stages.push({ runlevel: change.runlevel, offsetMs, durationMs });
    actions = actions.concat(spansOf(change, own, offsetMs, durationMs));
    offsetMs = round(offsetMs + durationMs);
  }
  return {
    runlevel: last.runlevel,
    began: isoTime(first.began),
    durationMs: offsetMs,
    finished: last.ended !== undefined,
    stages,
    actions,
    criticalChain: criticalChainOf(actions, tree),
  };
}
