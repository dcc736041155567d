import { formatColumns } from '../../report/columns';
import { projectFileOf } from '../../roots/discovery';
import { isLive, whereIs } from '../../roots/project-state';
import { stateFoldersOf } from '../../roots/state-folders';
import { MirrorReader } from '../../store/mirror/reader';
import { ownUid } from '../../system/users';
import { terminalFor } from '../command-line';
import { printReport, type Subcommand } from './subcommand';
import { projectRoot } from '../../roots/root';

export const projects: Subcommand = (_operands, options) => {
  const terminal = terminalFor(options);
  const running = stateFoldersOf(ownUid())
    .filter(isLive)
    .flatMap(({ path, claim }) => {
      if (!claim) return [];
      const root = projectRoot(claim.path, path);
      const file = projectFileOf(root) ?? null;
      const services = new MirrorReader(root).active().sort();
      return [{ folder: root.home, isGone: whereIs(path, claim) === undefined, file, services }];
    })
    .sort((a, b) => a.folder.localeCompare(b.folder));
  const rows = running.map(({ folder, isGone, file, services }) => [
    folder,
    isGone ? '(folder is gone)' : (file?.slice(folder.length + 1) ?? '-'),
    services.join(' '),
  ]);
  if (rows.length === 0 && !options.json) terminal.note('No project of yours is running');
  else
    printReport(terminal, options, { projects: running }, (paint) =>
      formatColumns([['FOLDER', 'FILE', 'SERVICES'], ...rows], paint),
    );
  return 0;
};
