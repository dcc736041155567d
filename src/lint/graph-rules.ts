/** Mistakes that show only among the services. */
import { settleConflicts } from '../deptree/conflicts';
import type { Deptree } from '../deptree/deptree';
import { describeDropped, describePath } from '../deptree/ordering';
import { gatherStart } from '../deptree/plan-start';
import { suggest } from '../formats/suggest';
import type { PlannerInput } from '../model/plan';
import type { Service } from '../model/service';
import { finding, type Finding, type Place, type Rule } from '../report/findings';
import { orderingOf } from '../insight/loops';

export interface Text {
  file: string;
  text: string;
  /** Set when the text is a part of the file. */
  firstLine?: number;
}

type Declaration = [service: string, verb: string, word: string];

/** How each verb is written in a script, conf.d, a unitscript or an LSB header. */
const SPELLINGS: Record<string, RegExp> = {
  need: /need|required-start/i,
  use: /use|should-start/i,
};

/** The line that declares `verb word`, or else the first that has the word, or else the verb. */
export function placeOf(texts: Text[], verb: string, word: string): Place {
  const lines = texts.flatMap(({ file, text, firstLine = 1 }) =>
    text
      .split('\n')
      .flatMap((code, at) => (/^\s*#(?!\s*[\w-]+:)/.test(code) ? [] : [{ file, line: firstLine + at, code }])),
  );
  const hasVerb = ({ code }: { code: string }): boolean => (SPELLINGS[verb] ?? new RegExp(verb, 'i')).test(code);
  const withWord = lines.filter(({ code }) => code.split(/[\s"'=;,[\]{}]+/).includes(word));
  return withWord.find(hasVerb) ?? withWord[0] ?? lines.find(hasVerb) ?? { file: texts[0]?.file ?? '' };
}

/** `textsOf` gives the script and then the settings of a service that is being linted, and nothing for another. */
export function graphFindings(
  tree: Deptree,
  input: PlannerInput,
  services: Map<string, Service>,
  textsOf: (service: string) => Text[] | undefined,
): Finding[] {
  const findings: Finding[] = [];
  /** Blames the first of some declarations whose service is being linted. */
  const report = (rule: Rule, declarations: Declaration[], message: string, fix: string): void => {
    for (const [service, verb, word] of declarations) {
      const texts = textsOf(service);
      if (texts) return void findings.push(finding(rule, placeOf(texts, verb, word), message, fix));
    }
  };
  const wordFor = (from: string, to: string): string =>
    tree.edgesFrom(from).find((edge) => tree.providersOf(edge.to).includes(to))?.to ?? to;

  const names = tree.names.flatMap((name) => [services.get(name)?.copyOf ?? name, ...tree.providedBy(name)]);
  for (const service of tree.names) {
    for (const need of tree.missingNeeds(service).filter(() => textsOf(service))) {
      const meant = suggest(need, names);
      const supply = services.get(service)?.entry
        ? `add a service named ${need}, or remove the need`
        : `install ${need}, or drop the need with rc_need="!${need}" in conf.d/${service}`;
      const message = `${service} needs ${need}, which is no service and which none provides`;
      report('missing-need', [[service, 'need', need]], message, meant ? `write ${meant}` : supply);
    }
    for (const need of services.get(service)?.unit?.activation?.runRelations?.need ?? []) {
      if (tree.has(need) || tree.providersOf(need).length > 0) continue;
      const meant = suggest(need, names);
      const message = `each run of ${service} needs ${need}, which is no service and which none provides`;
      const fix = meant ? `write ${meant}` : `add a service named ${need}, or remove it from run need`;
      report('missing-need', [[service, 'run need', need]], message, fix);
    }
  }
  // An LSB header often provides the name of the package that it came in.
  for (const { service, name } of tree.clashes.filter(({ service }) => services.get(service)?.format !== 'lsb')) {
    const message = `${service} provides ${name}, but a real service has that name and wins`;
    report('name-clash', [[service, 'provide', name]], message, 'rename one of the two');
  }

  for (const service of tree.hasConflicts ? tree.names : []) {
    const { refused } = settleConflicts(tree, input, [service], (roots, skipped) =>
      gatherStart(tree, input, roots, skipped),
    );
    const message = refused.get(service);
    if (message) report('conflict', [[service, 'need', service]], message, 'remove one of the needs, or the conflict');
    if (!input.isEnabled(service) || !services.get(service)?.declared.conflict) continue;
    for (const rival of tree.conflictsOf(service).filter((other) => input.isEnabled(other))) {
      const both = `${service} and ${rival} conflict, and the runlevel holds both`;
      report('conflict', [[service, 'conflict', rival]], both, 'take one of them out of its runlevel');
    }
  }

  const { needLoops, dropped } = orderingOf(tree, input);
  const edgesOf = (loop: string[]) => loop.slice(1).map((to, at) => [loop[at] as string, to] as const);
  for (const loop of new Set(needLoops.values())) {
    const needs = edgesOf(loop).map(([from, to]): Declaration => [from, 'need', wordFor(from, to)]);
    const message = `these needs form a cycle, so none of them can start: ${describePath(loop)}`;
    report('need-cycle', needs, message, 'remove one of the needs');
  }
  for (const each of dropped) {
    const { from, to, kind } = each.edge;
    const weakest: Declaration = kind === 'before' ? [to, kind, from] : [from, kind, wordFor(from, to)];
    const others = edgesOf(each.loop).map(([one, next]): Declaration => [one, 'depend', next]);
    report('order-cycle', [weakest, ...others], describeDropped(each), 'remove one of the dependencies on the cycle');
  }
  return findings;
}
