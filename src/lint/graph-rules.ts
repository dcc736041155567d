/** Mistakes that show only among the services. */
import { settleConflicts } from '../deptree/conflicts';
import type { Deptree } from '../deptree/deptree';
import { describeDropped, describePath } from '../deptree/ordering';
import { gatherStart } from '../deptree/plan-start';
import { suggest } from '../formats/suggest';
import type { PlannerInput } from '../model/plan';
import type { Service } from '../model/service';
import { finding, type Finding, type Place } from '../report/findings';
import { orderingOf } from '../insight/loops';

export interface Text {
  file: string;
  text: string;
}

/** How each verb is written in a script, conf.d, a unitscript or an LSB header. */
const SPELLINGS: Record<string, RegExp> = {
  need: /need|required-start/i,
  use: /use|should-start/i,
};

/** The line that declares `verb word`, or else the first that has the word, or else the verb. */
export function placeOf(texts: Text[], verb: string, word: string): Place {
  const lines = texts.flatMap(({ file, text }) =>
    text.split('\n').flatMap((code, at) => (/^\s*#(?!\s*[\w-]+:)/.test(code) ? [] : [{ file, line: at + 1, code }])),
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
  const report = (service: string, verb: string, word: string, describe: (place: Place) => Finding): boolean => {
    const texts = textsOf(service);
    return texts !== undefined && findings.push(describe(placeOf(texts, verb, word))) > 0;
  };
  const wordFor = (from: string, to: string): string =>
    tree.edgesFrom(from).find((edge) => tree.providersOf(edge.to).includes(to))?.to ?? to;

  const names = tree.names.flatMap((name) => [services.get(name)?.copyOf ?? name, ...tree.providedBy(name)]);
  for (const service of tree.names) {
    for (const need of tree.missingNeeds(service)) {
      report(service, 'need', need, (place) => {
        const meant = suggest(need, names);
        const fix = meant
          ? `write ${meant}`
          : services.get(service)?.entry
            ? `add a service named ${need}, or remove the need`
            : `install ${need}, or drop the need with rc_need="!${need}" in conf.d/${service}`;
        return finding(
          'missing-need',
          place,
          `${service} needs ${need}, which is no service and which none provides`,
          fix,
        );
      });
    }
  }
  // An LSB header often provides the name of the package that it came in.
  for (const { service, name } of tree.clashes.filter(({ service }) => services.get(service)?.format !== 'lsb')) {
    const message = `${service} provides ${name}, but a real service has that name and wins`;
    report(service, 'provide', name, (place) => finding('name-clash', place, message, 'rename one of the two'));
  }

  for (const service of tree.hasConflicts ? tree.names : []) {
    const { refused } = settleConflicts(tree, input, [service], (roots, skipped) =>
      gatherStart(tree, input, roots, skipped),
    );
    const message = refused.get(service);
    if (message)
      report(service, 'need', service, (place) =>
        finding('conflict', place, message, 'remove one of the needs, or the conflict'),
      );
    for (const rival of input.isEnabled(service)
      ? tree.conflictsOf(service).filter((other) => input.isEnabled(other))
      : []) {
      const both = `${service} and ${rival} conflict, and the runlevel holds both`;
      if (services.get(service)?.declared.conflict)
        report(service, 'conflict', rival, (place) =>
          finding('conflict', place, both, 'take one of them out of its runlevel'),
        );
    }
  }

  const { needLoops, dropped } = orderingOf(tree, input);
  for (const loop of new Set(needLoops.values())) {
    const message = `these needs form a cycle, so none of them can start: ${describePath(loop)}`;
    const describe = (place: Place): Finding => finding('need-cycle', place, message, 'remove one of the needs');
    loop.slice(1).some((to, at) => report(loop[at] as string, 'need', wordFor(loop[at] as string, to), describe));
  }
  for (const each of dropped) {
    const { from, to, kind } = each.edge;
    const describe = (place: Place): Finding =>
      finding('order-cycle', place, describeDropped(each), 'remove one of the dependencies on the cycle');
    const isShown =
      kind === 'before' ? report(to, kind, from, describe) : report(from, kind, wordFor(from, to), describe);
    if (!isShown) each.loop.slice(1).some((next, at) => report(each.loop[at] as string, 'depend', next, describe));
  }
  return findings;
}
